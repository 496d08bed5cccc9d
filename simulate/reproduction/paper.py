"""Runs the paper's studies, and writes its figures and findings."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from dmtkit._support.checks import InputError
from dmtkit._support.command import tell
from dmtkit._support.figures import save_figure
from dmtkit._support.files import PathLike, as_path, writable, write_whole
from dmtkit.curves.plot import plot_tradeoffs
from dmtkit.curves.summary import summarise
from simulate.analysis.plots import plot_results
from simulate.reproduction.document import QUICK_NOTE, findings_markdown
from simulate.reproduction.readings import READINGS, TABLE_I
from simulate.reproduction.sequential import plot_bounds
from simulate.reproduction.studies import Results, run_studies
from simulate.reproduction.tables import BASELINE, slope_curves
from simulate.study.job import worker_count
from simulate.tuner.plot import plot_frontier


def paper_figures(results: Results) -> Iterator[tuple[str, Figure]]:
    time_outs = [*(READINGS[0].time_out(b) for b in TABLE_I), READINGS[1].time_out(0.4)]
    shown = [*time_outs, BASELINE, "guarded:b=0.6,guard=auto,limit=5000"]
    fig4 = results["fixed-rate"].sel(decoder=[*shown, "coherent:b=0.6"], snr_db=slice(30))
    yield "fig4", plot_results(fig4, ("fer", "throughput"))
    fig5 = results["complexity"].sel(decoder=[*shown, f"{BASELINE},exhaustive=true"])
    yield "fig5", plot_results(fig5.sel(snr_db=slice(30)), ("nodes",))
    yield "tradeoffs", plot_tradeoffs(summarise())
    yield "slopes-r1", plot_results(slope_curves(results))
    yield "bounds", plot_bounds(results)
    yield "frontier", plot_frontier(results["tune-frontier"])


def reproduce_paper(
    out: PathLike | None = None,
    *,
    quick: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> Results:
    """Run the paper's studies, and write their results, the figures and claims.md.

    Args:
        out: The folder to write into ("paper-results"). A second run resumes from it.
        quick: Whether to use few frames, and so reach fewer verdicts.
        workers: Threads (one for each core).
        progress: Whether to show progress.

    Returns:
        The results of each study, by its name.

    Example:
        >>> import simulate
        >>> results = simulate.reproduce_paper(out="quick", quick=True)
        >>> results["r1"].status
        'complete'
    """
    workers = worker_count(workers)
    folder = as_path(out or "paper-results" + "-quick" * quick)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder}: {error.strerror}; name another"
        ) from None
    document = writable(folder / "claims.md")
    results = run_studies(folder, quick, workers, progress)
    parts = ["# The paper's claims", *[QUICK_NOTE] * quick, findings_markdown(results)]
    write_whole(document, "\n\n".join(parts).encode())
    for name, figure in paper_figures(results):
        for suffix in ("png", "pdf", "svg"):
            save_figure(figure, folder / f"{name}.{suffix}")
            figure.set_layout_engine("none")  # the first format has laid it out
    if progress:
        tell(f"The results, the figures and claims.md are in {folder}")
    return results
