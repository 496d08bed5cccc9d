"""Any sequence of runs, merges and selections gives the single runs' counts, or an InputError."""

import itertools
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import frames, mostly_long
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import simulate
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.results.storage import whole_grid

BASIS = np.eye(4) + np.triu(np.full((4, 4), 0.4), 1)
# Each is the fixed options of a study, and the values of those that may be varied.
STUDIES = [
    ({"T": 1, "rate": 4}, {"L": [1, 2], "N": [1, 2], "reduction": ["lll", "none"]}),
    ({"T": 1}, {"r": [0.2, 1], "channel": ["long-term", "short-term"]}),
    ({"rate": 2}, {"code": ["lattice", "vblast"], "L": [1, 2], "T": [1]}),
    ({"code": "vblast"}, {"modulation": ["qpsk", "16qam"], "N": [1, 2]}),
    ({"T": 1, "rate": 4, "lattice": "array"}, {"lattice": ["loeliger", "z"], "N": [1, 2]}),
    ({"T": 1, "rate": 4, "fading": "rician:k=1"}, {"fading.k": [0.5, 3], "L": [1, 2]}),
]
pytestmark = pytest.mark.filterwarnings("ignore:.*look alike")
FILES = st.sampled_from(["a.nc", "b.nc"])


def some(values, most=2):
    return st.lists(st.sampled_from(values), min_size=1, max_size=most, unique=True)


@cache
def alone(options, decoder, snr_db, count):
    options = dict(options)
    if options["code"] == "lattice" and options["lattice"] is None:
        options["lattice"] = BASIS
    results = simulate.sweep(
        decoders=decoder, snr_db=snr_db, sampler="plain", **options, **frames(count)
    )
    return results.errors.item(), results.mean_nodes.item()


def points(results):
    """Each point's frames, after holding its counts to those of a run of its own."""
    found = {}
    for part in map(whole_grid, split_links(results).parts.values()):
        options = tuple(study_of(part).link_options().items())
        for decoder, snr_db in itertools.product(part.decoder.values, part.snr_db.values):
            point = part.sel(decoder=decoder, snr_db=snr_db)
            if point.frames > 0:
                found[options, decoder, snr_db] = count = int(point.frames)
                counts = (point.errors.item(), point.mean_nodes.item())
                assert counts == pytest.approx(alone(options, str(decoder), float(snr_db), count))
    return found


class Researcher(RuleBasedStateMachine):
    @initialize(study=st.sampled_from(STUDIES))
    def begin(self, study):
        self.fixed, self.choices = study
        self.folder, self.held = Path(tempfile.mkdtemp(dir=".")), {}

    def attempt(self, name, action, kept):
        """`kept` are the points that the file must then hold. A refusal leaves it as it was."""
        path = self.folder / name
        before = path.exists() and path.read_bytes()
        try:
            action(path)
        except simulate.InputError:
            assert before == (path.exists() and path.read_bytes())
            return False
        self.held[name] = points(simulate.load(path))
        assert all(self.held[name][point] >= count for point, count in kept.items())
        return True

    @rule(name=FILES, data=st.data(), count=st.sampled_from([40, 80]))
    def run(self, name, data, count):
        keys = data.draw(st.lists(st.sampled_from(list(self.choices)), max_size=2, unique=True))
        vary = {key: data.draw(some(self.choices[key])) for key in keys}
        axis = data.draw(
            st.sampled_from(["snr_db", "ebn0_db"] if "code" in self.fixed else ["snr_db"])
        )
        options = {"M": 1, "N": 1, "sampler": "plain"} | self.fixed | frames(count)
        options |= {
            axis: data.draw(some([5, 12, 40])),
            "decoders": data.draw(some(["dfe", "timeout"])),
        }
        if options.get("lattice") == "array":
            options["lattice"] = BASIS

        def sweep(path):
            simulate.sweep(vary=vary or None, out=path, **options)

        if self.attempt(name, sweep, self.held.get(name, {})):
            links = np.prod([len(values) for values in vary.values()])
            asked = links * len(options[axis]) * len(options["decoders"])
            assert sum(done >= count for done in self.held[name].values()) >= asked

    @precondition(lambda self: len(self.held) == 2)
    @rule(name=FILES)
    def merge(self, name):
        sources = [simulate.load(self.folder / each) for each in self.held]
        kept = self.held["a.nc"] | self.held["b.nc"]
        self.attempt(name, lambda path: simulate.save(simulate.merge_results(sources), path), kept)

    def any_result(self, data):
        return simulate.load(self.folder / data.draw(st.sampled_from(sorted(self.held))))

    @precondition(lambda self: self.held)
    @rule(name=FILES, data=st.data())
    def select(self, name, data):
        results = self.any_result(data)
        if not results.fer.dims:
            return
        dim = data.draw(st.sampled_from(results.fer.dims))
        place = data.draw(st.integers(0, results.sizes[dim] - 1))
        part = results.isel({dim: data.draw(st.sampled_from([place, [place]]))})
        if (part.frames > 0).any():
            assert self.attempt(name, lambda path: simulate.save(part, path), {})

    @precondition(lambda self: self.held)
    @rule(data=st.data(), job=st.sampled_from(["compare_results", "plot_results", "export_csv"]))
    def look(self, data, job):
        results = self.any_result(data)
        with suppress(simulate.InputError):
            shown = getattr(simulate, job)(results)
            if job == "export_csv":
                assert shown.count("\n") > (results.frames > 0).sum()


@pytest.mark.parametrize("examples", mostly_long([2, 15]))
def test_any_sequence(examples):
    quick = settings(
        max_examples=examples,
        stateful_step_count=8,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Researcher, settings=quick)
