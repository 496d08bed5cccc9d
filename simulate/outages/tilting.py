"""Importance sampling of an event, with a mixture that a pilot run fits to it.

Each channel has a family of ways to be weak, as in `fading.fades`. A component of the mixture has,
for each channel, a law over that family. So it stands for one way in which the protocol fails.
"""

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.mixtures import PLAIN_SHARE
from simulate.fading.fades import fades_of
from simulate.outages.event import Event

# More channels have more ways to fail, so there are so many components for each, up to a limit.
_COMPONENTS, _MOST_COMPONENTS = 12, 128
_PILOT_DRAWS, _KEPT, _FITS = 8000, 2500, 6
# The last components are never fitted. In each, a channel is weak with this chance, and in any way.
_BROAD, _BROAD_SHARE = np.array([1.0, 0.6, 0.25]), 0.15
_SPREAD = 0.04  # a fitted component keeps this chance of any member, for each channel
# The pilot's weights are flattened by these powers, so that it does not lose a way to fail early.
_FLATTENING = (0.4, 0.6, 0.8, 1, 1)


class Tilting:
    """`gain` is the depth that its weakest channels reach."""

    def __init__(self, event: Event, gain: float, rng: np.random.Generator) -> None:
        self._event, least = event, min(event.rate, 1) / (2 * event.rounds)
        self._families = [
            fades_of(path.law, gain, least) if path.law else None for path in event.paths
        ]
        sizes = [fades.members if fades else 1 for fades in self._families]
        # For each channel, members x components. Member 0 is the true law.
        self._broad = [_BROAD / size + np.outer(np.arange(size) == 0, 1 - _BROAD) for size in sizes]
        self._laws, self._shares = (
            self._broad,
            np.full(len(_BROAD), (1 - PLAIN_SHARE) / len(_BROAD)),
        )
        self.has_seen_it = False
        for power in _FLATTENING:
            self._fit(power, rng)

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Array, list[Array]]:
        """Whether each draw is in outage, and for those ln of each member's density ratio."""
        counts, channels, logs = rng.multinomial(count, [*self._shares, PLAIN_SHARE]), [], []
        for path, fades, law in zip(self._event.paths, self._families, self._laws, strict=True):
            if not fades:
                channels.append(path.draw(count, rng))
                logs.append(np.zeros((count, 1)))
                continue
            picks = [
                rng.choice(len(law), n, p=chances)
                for n, chances in zip(counts, law.T, strict=False)
            ]
            drawn, _, ratios = fades.draw(np.concatenate([*picks, np.zeros(counts[-1], int)]), rng)
            channels.append(drawn)
            logs.append(ratios)
        failed = self._event.margins(channels) < 0
        return failed, [each[failed] for each in logs]

    @staticmethod
    def _scaled(logs: list[Array]) -> tuple[list[Array], Array]:
        """Each channel's ratios over their largest, and ln of the product of those."""
        peaks = [each.max(axis=1, keepdims=True) for each in logs]
        ratios = [
            np.exp(np.maximum(each - peak, -40)) for each, peak in zip(logs, peaks, strict=True)
        ]
        return ratios, np.sum(peaks, axis=0)[:, 0]

    def _weights(self, ratios: list[Array], peaks: Array) -> Array:
        """1 / (the plain share + the sum of share * the product over channels of law . ratios)."""
        each = np.prod([x @ law for x, law in zip(ratios, self._laws, strict=True)], axis=0)
        return 1 / (
            PLAIN_SHARE + np.exp(np.minimum(np.log(each @ self._shares + 1e-300) + peaks, 690))
        )

    def _fit(self, power: float, rng: np.random.Generator) -> None:
        """Expectation-maximisation on the weighted failures, from components at some of them."""
        failed, logs = self._draw(_PILOT_DRAWS, rng)
        if not failed.any():
            return
        self.has_seen_it = True
        ratios, peaks = self._scaled(logs)
        weights = self._weights(ratios, peaks) ** power
        count = min(_COMPONENTS * len(ratios), _MOST_COMPONENTS)
        kept = rng.choice(len(weights), _KEPT, p=weights / weights.sum())
        ratios, shares = [x[kept] for x in ratios], np.full(count, 1 / count)
        laws = [np.sqrt(x[:count].T) for x in ratios]
        for _ in range(_FITS):
            laws = [(1 - _SPREAD) * law / law.sum(axis=0) + _SPREAD / len(law) for law in laws]
            each = [x @ law for x, law in zip(ratios, laws, strict=True)]
            belongs = np.prod(each, axis=0) * shares + 1e-300
            belongs /= belongs.sum(axis=1, keepdims=True)
            shares = 0.8 * belongs.mean(axis=0) + 0.2 / count
            laws = [
                law * (x.T @ (belongs / y)) for law, x, y in zip(laws, ratios, each, strict=True)
            ]
        laws = [(1 - _SPREAD) * law / law.sum(axis=0) + _SPREAD / len(law) for law in laws]
        self._laws = [np.hstack(pair) for pair in zip(laws, self._broad, strict=True)]
        broad = np.full(len(_BROAD), _BROAD_SHARE / len(_BROAD))
        self._shares = np.append((1 - PLAIN_SHARE - _BROAD_SHARE) * shares, broad)

    def weights(self, count: int, rng: np.random.Generator) -> Array:
        """Of those among so many draws that are in outage."""
        failed, logs = self._draw(count, rng)
        return self._weights(*self._scaled(logs)) if failed.any() else np.zeros(0)
