"""The whole link in plain numpy, from message to message, with no shortcut by symmetry."""

import heapq
import itertools
import math
from fractions import Fraction
from functools import partial

import numpy as np
from scipy.linalg import block_diag

import dmtkit


def reduce(rows):
    """LLL with delta 0.99: vectors sorted shortest first, then pairs in odd-even order."""
    rows, rest, order = rows.copy(), rows.copy(), []
    for _ in rows:
        k = min(set(range(len(rows))) - set(order), key=lambda i: rest[i] @ rest[i])
        order.append(k)
        rest = rest - np.outer(rest @ rest[k], rest[k]) / (rest[k] @ rest[k])
    rows, quiet, parity = rows[order], 0, 0
    while quiet < 2:
        R = np.linalg.qr(rows.T, mode="r")
        for j in range(len(rows) - 2, -1, -1):
            multiples = np.rint(R[j, j + 1 :] / R[j, j])
            R[:, j + 1 :] -= np.outer(R[:, j], multiples)
            rows[j + 1 :] -= np.outer(multiples, rows[j])
        quiet += 1
        for k in range(parity, len(rows) - 1, 2):
            if R[k, k + 1] ** 2 + R[k + 1, k + 1] ** 2 < 0.99 * R[k, k] ** 2:
                rows[[k, k + 1]], quiet = rows[[k + 1, k]], 0
        parity = 1 - parity
    return rows


def children(R, y, path, distance):
    """A path's extensions and their distances, in Schnorr-Euchner order."""
    k = len(y) - len(path) - 1
    centre = (y[k] - R[k, k + 1 :] @ path) / R[k, k]
    best = round(centre)
    for n in itertools.count():
        z = best + (n + 1) // 2 * (-1) ** (n + 1) * (1 if centre >= best else -1)
        yield (z, *path), distance + (R[k, k] * (centre - z)) ** 2


def stack_search(R, y, b, limit=math.inf, guard=None):
    stack, nodes, leaf, floor = [], 0, None, -math.inf

    def push(siblings):
        path, distance = next(siblings)
        heapq.heappush(stack, (distance - b * len(path), path, distance, siblings))

    push(children(R, y, (), 0))
    while -stack[0][0] >= floor:
        if nodes >= limit:
            return None, nodes
        cost, path, distance, siblings = heapq.heappop(stack)
        nodes += 1
        push(siblings)
        if len(path) < len(y):
            push(children(R, y, path, distance))
        elif leaf:
            return None, nodes
        else:
            leaf, floor = path, math.inf if guard is None else -cost - guard
    return leaf, nodes


def fano_search(R, y, b, limit=math.inf, guard=None, step=2):
    """Fano's flow chart, one step of the threshold at a time."""
    trail, steps, nodes = [((), 0)], 0, 0
    looks = [children(R, y, (), 0)]

    def metric(path, distance):
        return b * len(path) - distance

    while len(trail[-1][0]) < len(y):
        child = next(looks[-1])
        if metric(*child) >= steps * step:
            if nodes >= limit:
                return None, nodes
            if metric(*trail[-1]) < (steps + 1) * step:
                steps = math.floor(metric(*child) / step)
            trail, looks, nodes = [*trail, child], [*looks, children(R, y, *child)], nodes + 1
        elif len(trail) > 1 and metric(*trail[-2]) >= steps * step:
            trail, looks = trail[:-1], looks[:-1]
        else:
            steps, looks[-1] = steps - 1, children(R, y, *trail[-1])

    def branches(node):
        for child in children(R, y, *node):
            if metric(*child) < metric(*trail[-1]) - guard:
                return
            if child[0] != trail[len(child[0])][0]:
                yield child[0]
                yield from branches(child) if len(child[0]) < len(y) else ()

    for path in itertools.chain(*map(branches, trail[-2::-1] if guard is not None else ())):
        if nodes >= limit:
            return None, nodes
        nodes += 1
        if len(path) == len(y):
            return None, nodes
    return trail[-1][0], nodes


def sphere_search(R, y, radius=math.inf, most=math.inf):
    """The leaves found. An infinite radius shrinks, so the last of them is the closest."""
    leaves, nodes, shrinks = [], 0, radius == math.inf

    def visit(path, above):
        nonlocal radius, nodes
        for child, distance in children(R, y, path, above):
            if distance >= radius or len(leaves) >= most:
                return
            nodes += 1
            if len(child) < len(y):
                visit(child, distance)
            else:
                leaves.append(child)
                radius = distance if shrinks else radius

    visit((), 0)
    return leaves, nodes


def search(decoder, link, snr_db, l, R, y, b):
    """The point that the decoder accepts in round l, or None, and its nodes."""
    last, bits = l == link.L, math.log2(10 ** (snr_db / 10))
    if decoder.name == "dfe":
        return stack_search(R, y, 1e9)
    if decoder.name == "sphere" or (decoder.name == "list" and last):
        leaves, nodes = sphere_search(R, y)
        return leaves[-1], nodes
    if decoder.name == "list":
        radius = len(y) / 2 * (1 + decoder.gamma * bits)
        leaves, nodes = sphere_search(R, y, radius, math.inf if decoder.exhaustive else 2)
        return leaves[0] if len(leaves) == 1 else None, nodes
    sequential = partial(fano_search, step=decoder.step) if decoder.name == "fano" else stack_search
    if last:
        return sequential(R, y, b)
    if decoder.name == "coherent":
        return None, 0
    limit = decoder.limit
    if limit == "theorem":
        zeta = dmtkit.dmt(link.M, link.N)(
            link.gain * rounds_of(link)[0][0] / rounds_of(link)[0][:l].sum()
        ) / (len(y) / 2)
        limit = 2 ** dmtkit.log_timeout_bound(R, snr_db, b, zeta)
    elif limit == "mean":
        limit = dmtkit.mean_timeout(link.M, link.N, link.T, link.L, snr_db, link.gain)
    guard = None
    if decoder.optimal:
        fixed = decoder.depth(link, snr_db, l) if decoder.guard == "auto" else decoder.guard
        guard = (fixed or 0) + (decoder.growth or 0) * bits
    return sequential(R, y, b, math.floor(limit), guard)


def radii(R):
    """r_eff and r_pack."""
    # Reduced first, or the ball around an unreduced first vector holds millions of points.
    m, R = len(R), np.linalg.qr(reduce(R.T).T, mode="r")
    near = sphere_search(R, np.zeros(m), 1.001 * R[0, 0] ** 2)[0]
    r_pack = min(np.linalg.norm(R @ z) for z in near if any(z)) / 2
    return (abs(np.linalg.det(R)) * math.gamma(m / 2 + 1)) ** (1 / m) / math.sqrt(math.pi), r_pack


def bias_and_rate(decoder, link, snr_db, heard, information, R):
    """The bias for these channels, and the rate that the outage test allows."""
    # The formulas are given all the codeword's uses as L, and so bits for all of round 1.
    b, T, L = getattr(decoder, "b", None), int(rounds_of(link)[0][0]), int(rounds_of(link)[0].sum())
    if getattr(decoder, "zeta", None):
        lengths, powers = (x.repeat(link.blocks)[: len(heard), None] for x in rounds_of(link))
        modes = np.linalg.svd(heard, compute_uv=False)[:, ::-1] ** 2
        gains = 1 + 10 ** (snr_db / 10) / link.M * powers * modes
        zeta = [float(Fraction(own)) for own in decoder.zeta.split("+")]
        each = np.log2(decoder.phi * np.prod(gains**zeta, axis=1))
        log_eta = max(each @ lengths[:, 0] / lengths[0, 0] / link.blocks, 0)
        b = dmtkit.formulas.variable_bias(
            2 ** (T * information), 2 ** (T * log_eta), 1, link.M, L, *radii(R)
        )
        return float(b), log_eta - (decoder.margin or 0)
    if decoder.margin != "bias":
        return b, information - (decoder.margin or 0)
    alpha = dmtkit.formulas.alpha(b, *radii(R))
    return b, float(dmtkit.formulas.bias_rate(T * information, alpha, link.M, L)) / T


def rounds_of(link):
    """Each round's length and power, from the options and not from the link's grid."""
    return np.broadcast_to(link.T, link.L), np.broadcast_to(link.round_power or 1, link.L)


def real_channel(link, snr_db, channel):
    blocks = [np.block([[H.real, -H.imag], [H.imag, H.real]]) for H in channel]
    lengths, powers = (x.repeat(link.blocks) for x in rounds_of(link))
    H = block_diag(
        *(
            np.kron(np.eye(T // link.blocks), math.sqrt(power) * blocks[k % len(blocks)])
            for k, (T, power) in enumerate(zip(lengths, powers, strict=True))
        )
    )
    if link.combining.name == "chase":
        H = H @ np.tile(np.eye(link.dimension), (link.L, 1))
    return math.sqrt(10 ** (snr_db / 10) / link.M) * H


def send(link, snr_db, code, decoders, message, dither, channel, noise, estimate=None):
    """For each decoder: the message decoded, the rounds used and the nodes counted."""
    H_all = real_channel(link, snr_db, channel)
    lengths, powers = rounds_of(link)
    noise = np.concatenate([each[:T] for each, T in zip(noise, lengths, strict=True)])
    y_all = H_all @ code.encode(message, dither) + noise.ravel()
    if estimate is not None:  # the receiver takes its error as noise, and knows nothing else
        snrs = 10 ** (snr_db / 10) * powers
        deviations = np.sqrt(1 + snrs / (1 + link.pilots * snrs / link.M))
        channel = estimate / deviations.repeat(link.blocks)[:, None, None]
        y_all = y_all / deviations.repeat(2 * link.N * lengths)
        H_all = real_channel(link, snr_db, channel)
    answers, nodes = {}, dict.fromkeys(decoders, 0)
    for l in range(1, link.L + 1):
        H, y = (x[: 2 * link.N * lengths[:l].sum()] for x in (H_all, y_all))
        B = np.linalg.cholesky(np.eye(link.dimension) + H.T @ H).T
        filtered = np.linalg.solve(B.T, H.T @ y) + B @ dither
        information = np.log2(np.diag(B)).sum() / lengths[0]
        rows = code.generator @ B.T
        rows = reduce(rows) if link.reduction == "lll" else rows
        Q, R = np.linalg.qr(rows.T)
        for decoder in set(decoders) - set(answers):
            heard = channel[np.arange(l * link.blocks) % len(channel)]
            b, rate = bias_and_rate(decoder, link, snr_db, heard, information, R)
            if l < link.L and rate < link.rate_at(snr_db):
                continue
            z, spent = search(decoder, link, snr_db, l, R, Q.T @ filtered, b)
            nodes[decoder] += spent
            if z is not None:
                answers[decoder] = (code.message(np.linalg.solve(B, z @ rows)), l, nodes[decoder])
        if len(answers) == len(decoders):
            break
    return [answers[decoder] for decoder in decoders]
