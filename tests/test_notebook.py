"""Notebooks, in a real kernel."""

import base64
import io

import matplotlib.image
import nbclient
import nbformat
import pytest
from helpers import ROOT


def executed(notebook):
    nbclient.NotebookClient(notebook, timeout=600, kernel_name="python3").execute()
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures(cell):
    found = [
        output.data["image/png"] for output in cell.outputs if "image/png" in output.get("data", {})
    ]
    return [matplotlib.image.imread(io.BytesIO(base64.b64decode(text))) for text in found]


@pytest.mark.long
@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/start/*.ipynb")), ids=lambda x: x.stem)
def test_a_notebook_runs_and_shows_each_figure_once(path):
    cells = executed(nbformat.read(path, as_version=4))
    for cell in cells:
        shown = pictures(cell)
        assert len(shown) == ("plot" in cell.source), cell.source
        assert all(picture[..., :3].std() > 0.05 for picture in shown)
        assert not any("Warning" in output.get("text", "") for output in cell.outputs)


@pytest.mark.long
def test_plots_and_progress_show_in_a_fresh_notebook():
    sources = [
        "import simulate\nr = simulate.sweep(T=1, snr_db=[5, 10], decoders='dfe')",
        "simulate.plot_results(r)",
        "figure = simulate.plot_node_tail(r)",
        "figure",
        "r = simulate.sweep(T=1, snr_db=5, decoders='dfe', progress=False, plot='r.png')",
    ]
    cells = executed(nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources))))
    assert [len(pictures(cell)) for cell in cells] == [0, 1, 1, 1, 0]
    assert "2 of 2 done" in "".join(output.text for output in cells[0].outputs)
    assert not cells[-1].outputs
