"""Notebooks, in a real kernel."""

import base64
import io
import subprocess

import matplotlib.image
import nbclient
import nbformat
import pytest
from helpers import ROOT


def pictures(cell):
    found = [
        output.data["image/png"] for output in cell.outputs if "image/png" in output.get("data", {})
    ]
    return [matplotlib.image.imread(io.BytesIO(base64.b64decode(text))) for text in found]


@pytest.mark.long
def test_the_site_builds_and_its_notebooks_show_each_figure_once(tmp_path):
    """The build runs the notebooks, and fails on a broken link."""
    subprocess.run(["make", "docs", f"SITE={tmp_path / 'site'}"], cwd=ROOT, check=True)
    names = [path.relative_to(ROOT / "docs") for path in ROOT.glob("docs/start/*.ipynb")]
    notebooks = [nbformat.read(tmp_path / "jupyter_execute" / name, 4) for name in names]
    assert notebooks
    cells = [cell for notebook in notebooks for cell in notebook.cells if cell.cell_type == "code"]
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
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    cells = nbclient.NotebookClient(notebook, timeout=600, kernel_name="python3").execute().cells
    assert [len(pictures(cell)) for cell in cells] == [0, 1, 1, 1, 0]
    assert "2 of 2 done" in "".join(output.text for output in cells[0].outputs)
    assert not cells[-1].outputs
