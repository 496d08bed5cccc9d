"""The QAM detectors in plain numpy, for y = A x + noise with real levels 1 apart."""

import itertools

import numpy as np
import numpy_link


def system(link, snr_db, sent, channel, noise, rounds):
    """A and y, built from the model and not from the layout's own schedule."""
    basis, (lengths, powers) = link.layout.basis, numpy_link.rounds_of(link)
    rows, uses = [], [(l, t) for l in range(rounds) for t in range(lengths[l])]
    for place, (l, t) in enumerate(uses):
        column = t if link.combining.name == "chase" else place
        block = t * link.blocks // lengths[l] + l * link.blocks * (link.channel == "short-term")
        gain = 10 ** (snr_db / 10) * powers[l] / link.M
        signal = np.sqrt(gain) * channel[block] @ basis[:, :, column].T
        rows += [signal.real, signal.imag]
    A = np.vstack(rows)
    return A, A @ (sent - (link.layout.modulation.levels - 1) / 2) + np.ravel(
        [noise[use] for use in uses]
    )


def nearest(values, levels):
    return levels[np.abs(np.subtract.outer(values, levels)).argmin(axis=-1)]


def prior(levels):
    return 0.5 / np.mean(levels**2)


def ml(A, y, levels, _):
    codewords = np.array(list(itertools.product(levels, repeat=A.shape[1])))
    return codewords[np.square(codewords @ A.T - y).sum(axis=1).argmin()]


def zf(A, y, levels, _):
    return nearest(np.linalg.pinv(A) @ y, levels)


def _unbiased(A, y, levels):
    covariance = np.linalg.inv(A.T @ A + prior(levels) * np.eye(A.shape[1]))
    weights = covariance @ A.T
    return weights @ y / np.diag(weights @ A), np.diag(covariance)


def mmse(A, y, levels, _):
    return nearest(_unbiased(A, y, levels)[0], levels)


def sic(A, y, levels, width):
    x, left = np.zeros(A.shape[1]), list(range(A.shape[1]))
    while left:
        errors = _unbiased(A[:, left], y, levels)[1]
        first = left[width * errors.reshape(-1, width).max(axis=1).argmin()]
        for j in range(first, first + width):
            x[j] = nearest(_unbiased(A[:, left], y, levels)[0][left.index(j)], levels)
            y = y - A[:, j] * x[j]
            left.remove(j)
    return x


def _sorted(A):
    """The order of the columns, weakest first, with ties to the earlier one."""
    rest, order = A.copy(), []
    for _ in A.T:
        lengths = np.square(rest).sum(axis=0) * (1 + 1e-8 * np.arange(A.shape[1]))
        lengths[order] = np.inf
        order.append(k := lengths.argmin())
        rest = rest - np.outer(rest[:, k], rest[:, k] @ rest) / (rest[:, k] @ rest[:, k])
    return order


def kbest(A, y, levels, _, k):
    order = _sorted(A)
    Q, R = np.linalg.qr(A[:, order])
    paths = np.zeros((1, 0))
    for level in reversed(range(len(order))):
        paths = np.array([[x, *path] for path in paths for x in levels])
        costs = np.square((Q.T @ y)[level:] - paths @ R[level:, level:].T).sum(axis=1)
        paths = paths[np.argsort(costs)[:k]]
    return paths[0][np.argsort(order)]


def reduced(A, y, levels, regularised):
    """The triangle and the target in a reduced basis, and the way back to symbols."""
    if regularised:
        A = np.vstack([A, np.sqrt(prior(levels)) * np.eye(A.shape[1])])
        y = np.append(y, np.zeros(A.shape[1]))
    rows = numpy_link.reduce(A.T[_sorted(A)])
    Q, R = np.linalg.qr(rows.T)
    target = Q.T @ (y - A @ np.full(A.shape[1], levels[0]))
    return R, target, lambda z: nearest(levels[0] + np.linalg.pinv(A) @ (z @ rows), levels)


def with_reduction(A, y, levels, _, name):
    R, target, back = reduced(A, y, levels, name != "zf")
    if name == "sic":
        return back(np.array(numpy_link.stack_search(R, target, 1e9)[0]))
    return back(np.rint(np.linalg.solve(R, target)))
