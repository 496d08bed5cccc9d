"""The reproduction's findings, as Markdown and on the screen."""

import textwrap
from collections.abc import Sequence

from dmtkit._support.command import print_table
from simulate.reproduction.claims import judge_claims
from simulate.reproduction.evidence import CLOSE_FACTOR, SLOPE_TOLERANCE
from simulate.reproduction.index import index_rows
from simulate.reproduction.sequential import bias_table, fano_table
from simulate.reproduction.studies import Results
from simulate.reproduction.tables import frontier_table, slope_table, table_one

CONVENTIONS = (
    "The paper leaves several choices open, and a finding that differs from it may come from ours. "
    "The link has M = N = L = 2 and T = 3. The code is a seeded Loeliger lattice (k = 12, "
    "p = 1009) at second moment 1/2. Unless stated, LLL with delta 0.99 comes before each search. "
    "A stack node counts each time a path leaves the stack. Before round L, outage alone forces a "
    "NACK without a search. The lemma and the theorems are tested with the time-out at Theorem 2's "
    "bound for each channel. The list decoder has gamma = 0.1, and finishes its list where nodes "
    f"are compared. A slope counts as reaching an exponent within {SLOPE_TOLERANCE:.0%}, and error "
    f"rates as close within a factor {CLOSE_FACTOR}. Slopes at finite SNR are evidence about an "
    "asymptote, not proof."
)
QUICK_NOTE = (
    "This is a quick run, with few frames: its figures are rough, and some of its verdicts are "
    '"too little data". Run without --quick for the full reproduction.'
)

_TABLES = (table_one, slope_table, frontier_table, bias_table, fano_table)
_FIGURES = {
    "fig4": "Figure 4: error rate and effective rate",
    "fig5": "Figure 5: mean nodes",
    "bounds": "The paper's bounds",
    "tradeoffs": "The tradeoff curves",
}


def _markdown(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (columns, ["---"] * len(columns), *rows))


def findings_markdown(results: Results, figures: str = "") -> str:
    """`figures` is the path from the document to the figures' folder."""
    judged = judge_claims(results)
    claims = [
        (claim.claim, "; ".join(finding.text for finding in claim.findings), claim.verdict)
        for claim in judged
    ]
    parts = [
        "## Claims",
        _markdown(("The paper's claim", "Measured or derived", "Verdict"), claims),
        "## Conventions",
        textwrap.fill(CONVENTIONS, 100),
        "## Every numbered statement",
        "The numbers are those of the paper's equations.",
        _markdown(("Number", "Statement", "Verdict", "Grounds"), list(index_rows(judged))),
    ]
    for table in (make(results) for make in _TABLES):
        parts += [f"## {table.title}", textwrap.fill(table.caption, 100)]
        parts.append(_markdown(table.columns, table.rows))
        if table.figure:
            parts.append(f"![{table.title}]({figures}{table.figure}.png)")
    for name, title in _FIGURES.items():
        parts += [f"## {title}", f"![{title}]({figures}{name}.png)"]
    return "\n\n".join(parts) + "\n"


def print_findings(results: Results) -> None:
    for claim in judge_claims(results):
        print(f"{claim.verdict:17}{claim.claim}")
        for finding in claim.findings:
            print(f"{'':19}{finding.text}")
    print(f"\n{textwrap.fill(CONVENTIONS, 100)}")
    for table in (make(results) for make in _TABLES):
        print(f"\n{textwrap.fill(f'{table.title}. {table.caption}', 100)}")
        print_table(table.columns, table.rows, left=1)
