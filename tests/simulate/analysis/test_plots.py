import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import SMALL, frames
from matplotlib.figure import Figure

import dmtkit
import simulate
from simulate.analysis.plots import error_panel


@pytest.fixture(scope="module")
def results():
    return simulate.sweep(snr_db=[5, 15, 40], **SMALL, **frames(1000))


def legend(figure):
    (own,) = figure.legends or [figure.axes[0].get_legend()]
    return [text.get_text() for text in own.get_texts()]


def assert_nothing_is_clipped(figure):
    figure.draw_without_rendering()
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert -0.01 < drawn.x0 < drawn.x1 < width + 0.01
    assert -0.01 < drawn.y0 < drawn.y1 < height + 0.01
    assert all(axis.get_position().height * height > 0.9 for axis in figure.axes)


@pytest.mark.long
def test_error_rate_for_each_L_in_one_call_and_one_plot():
    study = SMALL | {"snr_db": "0:10:20", "decoders": "guarded:guard=auto"} | frames(2000)
    results = simulate.sweep(vary={"L": [1, 2, 3]}, **study)
    figure = simulate.plot_results(results, panels=["fer"], labels={"L = 1": "no ARQ"})
    assert legend(figure)[-3:] == ["no ARQ", "L = 2", "L = 3"]
    for bars, fer in zip(figure.axes[0].containers, results.fer, strict=True):
        np.testing.assert_array_equal(np.array(bars[0].get_ydata(), float), fer[0])


def test_panels_by_name_or_function(results):
    figure = simulate.plot_results(results, ["undetected", "nack", error_panel])
    assert [axis.get_ylabel()[:5] for axis in figure.axes] == ["undet", "P(no ", "frame"]
    with pytest.raises(simulate.InputError, match="did you mean 'throughput'"):
        simulate.plot_results(results, panels="thruput")


def test_labels_rename_and_hide(results):
    labels = {"timeout": "the paper's", "coherent:b=0.6": "bound", "asymptotic slope": None}
    names = legend(simulate.plot_results(results, panels="fer", labels=labels))
    assert {"the paper's", "bound", "list:gamma=0.1"} <= set(names)
    assert not {"asymptotic slope", "timeout:b=0.6,limit=100"} & set(names)
    with pytest.raises(simulate.InputError, match="unknown legend entry"):
        simulate.plot_results(results, labels={"sphere": "ML"})


@pytest.mark.long
@pytest.mark.filterwarnings("error:constrained_layout")
@pytest.mark.parametrize("panels", [["fer"], None])
def test_a_column_of_a_paper(results, panels):
    assert_nothing_is_clipped(simulate.plot_results(results, panels, width=3.5))
    with mpl.rc_context({"figure.figsize": (3.5, 2.6), "font.size": 8}):
        figure = simulate.plot_results(results, panels)
        assert figure.get_figwidth() == 3.5
        assert_nothing_is_clipped(figure)


def test_a_figure_that_is_resized_afterwards(results):
    figure = simulate.plot_results(results, ["fer"])
    figure.set_size_inches(3.5, 4.5)
    assert_nothing_is_clipped(figure)


@pytest.mark.long
def test_the_users_axes_are_all_that_is_touched(results):
    figure = Figure(figsize=(3.5, 5), layout="constrained")
    top, bottom = figure.subplots(2)
    assert simulate.plot_results(results, ax=top) is figure
    assert (len(figure.axes), figure.legends, figure.get_suptitle(), len(bottom.lines)) == (
        2,
        [],
        "",
        0,
    )
    simulate.plot_node_tail(results, ax=bottom)
    assert_nothing_is_clipped(figure)
    with pytest.raises(simulate.InputError, match="ax must hold 2"):
        simulate.plot_results(results, ["fer", "nodes"], ax=top)


def test_the_users_style_wins(results):
    style = {"axes.prop_cycle": mpl.cycler(color=["teal", "olive"]), "lines.linewidth": 3}
    with mpl.rc_context(style | {"legend.fontsize": 7, "font.family": "serif"}):
        before = dict(mpl.rcParams)
        figure = simulate.plot_results(results, ["fer"])
        assert dict(mpl.rcParams) == before
    line, text = figure.axes[0].containers[1][0], figure.legends[0].get_texts()[0]
    assert (line.get_color(), line.get_linewidth()) == ("olive", 3)
    assert (text.get_fontsize(), text.get_family()) == (7, ["serif"])


def test_a_curve_draws_itself():
    ax = dmtkit.dmt(2, 2).plot(color="red")
    r, d = ax.lines[0].get_data()
    np.testing.assert_allclose(d, dmtkit.dmt(2, 2)(r))
    assert (r[-1], ax.lines[0].get_color()) == (2, "red")
    assert dmtkit.undetected_exponent(2, 2, 3, 2, growth=1).plot(ax=ax, stop=3) is ax
    assert ax.lines[1].get_ydata()[-1] == pytest.approx(1 / np.log(2))


def test_a_figure_for_a_journal(results):
    before = dict(mpl.rcParams)
    figure = simulate.plot_results(results, journal=True, labels={"list": "mine"})
    (axis,) = figure.axes
    assert (figure.get_figwidth(), figure.get_suptitle()) == (3.5, "")
    assert axis.get_ylabel() == "Frame error rate"
    assert {"Time-out", "Paper's receiver", "mine", "Outage (round 2)"} <= set(legend(figure))
    lines = [bars.lines[0] for bars in axis.containers]
    assert len({line.get_marker() for line in lines}) == len(lines) == 6
    assert_nothing_is_clipped(figure)
    assert dict(mpl.rcParams) == before


def test_the_data_set_the_axis():
    results = simulate.sweep(code="vblast", M=4, N=4, snr_db=[10, 30], decoders="zf")
    (axis,) = simulate.plot_results(results, "fer").axes
    assert results.outage.min() < 1e-20
    assert results.fer.min() / 100 < axis.get_ylim()[0] < results.fer.min()


@pytest.mark.long
def test_each_outage_line_has_its_own_entry():
    study = SMALL | {"snr_db": [5, 15], "decoders": "dfe"} | frames(500)
    varied = simulate.sweep(vary={"L": [1, 2]}, **study)
    outages = [x for x in legend(simulate.plot_results(varied, "fer")) if "outage" in x]
    assert outages == [f"exact outage after round L, L = {L}" for L in (1, 2)]

    same = simulate.sweep(vary={"lattice.seed": [1, 2]}, **study)
    assert sum("outage" in x for x in legend(simulate.plot_results(same, "fer"))) == 1

    axis = Figure().subplots()
    for L in (1, 2, 2):
        simulate.plot_results(varied.sel(L=L), "nack", ax=axis)
    simulate.plot_results(simulate.sweep(**study | {"rate": 2}), "nack", ax=axis)
    assert sum("outage" in x for x in legend(axis.figure)) == 2


def test_a_journals_legend_of_nine_links_fits_and_has_the_users_names():
    runs = [
        simulate.sweep(
            code="vblast",
            M=M,
            N=3,
            fec=f"nr:k={12 * k},n=96,algorithm=sum-product,iterations=7",
            fading=f"rician:k={k},tx=0.{M}",
            modulation="16qam" if k == 2 else "qpsk",
            pilots=M + k,
            snr_db=0,
            decoders="mmse",
            **frames(10),
        )
        for M, k in ((1, 1), (2, 2), (3, 3))
    ] * 3
    names = [f"scheme {k}" for k in range(9)]
    both = xr.concat(runs, pd.Index(names, name="link"), data_vars="all", join="outer")
    figure = simulate.plot_results(both, "fer", journal=True)
    assert set(names) <= set(legend(figure))
    by_options = simulate.plot_results(
        both[{"link": slice(3)}], "fer", journal=True, labels={"M = 1": "SIMO"}
    )
    assert any("SIMO" in entry and "\n" in entry for entry in legend(by_options))
    assert_nothing_is_clipped(by_options)
