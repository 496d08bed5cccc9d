"""ACK rules that the user writes."""

import numpy as np
import pytest
from helpers import SEED, SMALL, assert_rate, code_and_point, frames, mostly_long, qam_point

import simulate
from simulate.link import Link
from simulate.study.decoders import parse_decoder


def guard(gap):
    return gap >= 3


def outcomes_of(point, *decoders, count=300):
    some = point.frames(0).part(0, count)
    rules = [parse_decoder(x).rules(point.link, point.snr_db) for x in decoders]
    return point.decode(some, point.loop(some), rules)


@pytest.mark.parametrize(
    "link",
    [
        Link(),
        Link(T=1, L=3, rate=9, channel="short-term", reduction="none"),
        Link(T=2, rate=6, combining="chase", pilots=4),
        Link(code="vblast", modulation="16qam", L=2),
    ],
    ids=str,
)
def test_built_in_rules_written_in_numpy_decide_alike_frame_by_frame(link):
    point = qam_point(link, 16) if link.modulation else code_and_point(link, 16)[1]
    pairs = {
        "guarded:guard=3": simulate.own_ack(guard),
        "guarded:guard=3,limit=60,b=0.3": simulate.own_ack(guard, depth=3, limit=60, b=0.3),
        "timeout:limit=30": simulate.own_ack(lambda nodes: nodes <= 30),
        "timeout:limit=5000,margin=1": simulate.own_ack(
            lambda information, rate: information >= rate + 1
        ),
        "guarded:growth=0.5": simulate.own_ack(
            lambda gap, snr_db: gap > 0.5 * np.log2(10 ** (snr_db / 10))
        ),
        "coherent": simulate.own_ack(lambda round: False),
    }
    outcomes, nodes = outcomes_of(point, *pairs, *pairs.values())
    np.testing.assert_array_equal(*np.split(outcomes, 2, axis=1))
    np.testing.assert_array_equal(nodes[:, 1], nodes[:, 1 + len(pairs)])
    assert len({column.tobytes() for column in outcomes.T}) >= 5


def test_the_distance_of_a_right_answer_is_the_energy_of_the_noise():
    seen = []
    point = code_and_point(Link(), 45)[1]
    outcomes_of(point, simulate.own_ack(lambda **found: seen.append(found) or True), count=5)
    loop = point.loop(point.frames(0))
    energies = [np.square(loop.front_end(k, 1)[2]).sum() for k in range(5)]
    np.testing.assert_allclose(seen[0]["distance"], energies)
    np.testing.assert_allclose(seen[0]["information"], loop.information[:5, 0])
    assert (seen[0]["gap"] == 12).all()
    assert (seen[0]["round"], seen[0]["snr_db"], seen[0]["rate"]) == (1, 45, 8)


_RULES = [
    lambda gap, information, rate: gap > 4 - (information - rate),
    lambda distance: distance < 3,
    lambda gap, distance, round: gap > distance / round,
    lambda nodes, gap: (nodes < 14) | (gap > 2),
    lambda information, rate: information > rate + 2,
]


@pytest.mark.parametrize("rule", mostly_long(_RULES))
def test_probes_agree_with_counted_errors(rule):
    link = {"T": 1, "L": 3, "rate": 9, "snr_db": 17, "decoders": simulate.own_ack(rule, depth=6)}
    counted = simulate.sweep(sampler="plain", seed=SEED, **link, **frames(150_000)).squeeze()
    probed = simulate.sweep(sampler="importance", seed=SEED, **link, **frames(10_000)).squeeze()
    assert probed.sum_probes == 10_000
    expected = counted.undetected.item()
    assert_rate(probed, "undetected", expected, np.sqrt(expected / 150_000), differs_from=4)


@pytest.mark.long
def test_a_guard_is_measured_at_1e_9_as_the_built_in_one_is():
    decoders = [simulate.own_ack(lambda gap: gap >= 16, depth=16), "guarded:guard=16"]
    results = simulate.sweep(snr_db=30, decoders=decoders, precision=0.07, seed=SEED)
    mine, built_in = (results.isel(decoder=k).squeeze() for k in range(2))
    assert mine.trusted
    assert 1e-10 < mine.undetected < 3e-9
    error = built_in.undetected_standard_error.item()
    assert_rate(mine, "undetected", built_in.undetected.item(), error, differs_from=2)


def test_it_resumes_merges_varies_replays_and_is_drawn():
    mine = simulate.own_ack(guard, depth=5)
    study = SMALL | {"snr_db": [15, 40], "decoders": [mine, "dfe"], "vary": {"L": [2, 3]}}
    simulate.sweep(out="r.nc", **study, **frames(1000))
    resumed = simulate.sweep(out="r.nc", **study, **frames(3000))
    whole = simulate.sweep(**study, **frames(3000))
    assert whole.decoder.values.tolist() == ["guard:depth=5", "dfe"]
    for same in (resumed, simulate.merge_results(["r.nc"])):
        for name in ("errors", "undetected", "fer_high", "trusted"):
            np.testing.assert_allclose(same[name], whole[name], rtol=1e-9)
    assert simulate.plot_results("r.nc").axes
    assert (simulate.compare_results("r.nc").throughput_verdict[:, 0] == "not applicable").all()
    point = {"results": whole.sel(L=2), "snr_db": 15, "decoder": mine}
    failed = simulate.failed_frames(**point)
    assert failed.sizes["frame"] == whole.errors.sel(L=2, snr_db=15)[0]
    assert simulate.replay(frame=failed.frame[0].item(), **point).error
    with pytest.raises(simulate.InputError, match="does not hold your detector"):
        simulate.failed_frames(**point | {"decoder": "guard"})


@pytest.mark.parametrize("changed", [{"rule": lambda gap: gap > 3.1}, {"rule": guard, "b": 0.5}])
def test_another_rule_of_the_same_name_is_refused(changed):
    study = SMALL | {"snr_db": 15, "out": "r.nc"} | frames(1000)
    simulate.sweep(decoders=simulate.own_ack(guard, name="mine"), **study)
    with pytest.raises(simulate.InputError, match="gives other answers"):
        simulate.sweep(decoders=simulate.own_ack(name="mine", **changed), **study)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda gap: gap, "True or False"),
        (lambda gap: None, "True or False"),
        (lambda gap: gap[:3] > 1, "the shape"),
        (lambda gap: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_faulty_rule_ends_the_run_by_name(rule, cause):
    with pytest.raises(simulate.DetectorError, match=f"ACK rule mine failed.*{cause}") as caught:
        simulate.sweep(snr_db=15, decoders=simulate.own_ack(rule, name="mine"), **SMALL)
    assert caught.value.dataset.status == "interrupted"


def test_what_cannot_be_a_rule_is_refused():
    with pytest.raises(simulate.InputError, match="gap"):
        simulate.own_ack(lambda gaps: True)
    with pytest.raises(simulate.InputError, match=r"give it as own_ack\(guard\)"):
        simulate.sweep(decoders=guard)
    with pytest.raises(simulate.InputError, match="follows the CRC"):
        simulate.sweep(code="vblast", fec="nr", decoders=simulate.own_ack(guard))


@pytest.mark.parametrize(
    ("search", "option"),
    [
        ("STACK", {"radius": 1e-3}),
        ("STACK", {"step": 1}),
        ("SPHERE", {"guard": 0}),
        ("LIST", {"limit": 50}),
        ("DFE", {"bias": 0.6}),
        ("FANO", {"slack": 0.1}),
    ],
)
def test_an_option_that_a_search_does_not_use_is_refused(search, option):
    @simulate.register
    class Idle(simulate.Timeout):
        name = "idle"

        def early(self, link, snr_db, l):
            return simulate.Rule(search=search, **option)

    with pytest.raises(simulate.InputError, match=f"{min(option)} to the search {search}"):
        simulate.sweep(snr_db=10, decoders="idle", **SMALL)
