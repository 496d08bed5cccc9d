"""The reproduction's findings, as Markdown and on the screen."""

import textwrap
from collections.abc import Sequence

from dmtkit._support.command import print_table
from simulate.reproduction.claims import judge_claims
from simulate.reproduction.evidence import (
    CLOSE_FACTOR,
    DEPENDS,
    SLOPE_TOLERANCE,
    Claim,
    Finding,
    verdict_of,
)
from simulate.reproduction.gain import gain_table
from simulate.reproduction.index import index_rows
from simulate.reproduction.sequential import bias_table, fano_table
from simulate.reproduction.studies import Results
from simulate.reproduction.tables import frontier_table, slope_table, table_one
from simulate.reproduction.time_outs import reading_slopes_table

CONVENTIONS = (
    "The paper leaves three choices open, and a reading names one of each. Before round L the "
    "receiver sends NACK without a search if the channel is in outage: that is R_b < R1 by the "
    "paper's definition (R_b), or mutual information under R1 (I). The basis is reduced by LLL "
    "with delta 0.99 before each search, or not. The list decoder has gamma = 0.05, 0.1 or 0.2, "
    "and finishes its list where nodes are compared, up to a million of them. The rest is ours. "
    "The link has M = N = L = 2 and T = 3. The code is a seeded Loeliger lattice (k = 12, "
    "p = 1009) at second moment 1/2. A stack node counts each time a path leaves the stack. The "
    "lemma and the theorems are tested with the time-out at Theorem 2's bound for each channel. A "
    f"slope counts as reaching an exponent within {SLOPE_TOLERANCE:.0%}, and error rates as close "
    f"within a factor {CLOSE_FACTOR}. Slopes at finite SNR are evidence about an asymptote, not "
    "proof."
)
QUICK_NOTE = (
    "This is a quick run, with few frames: its figures are rough, and some of its verdicts are "
    '"too little data". Run without --quick for the full reproduction.'
)

_TABLES = (
    table_one,
    gain_table,
    reading_slopes_table,
    slope_table,
    frontier_table,
    bias_table,
    fano_table,
)
_FIGURES = {
    "fig4": "Figure 4: error rate and effective rate",
    "fig5": "Figure 5: mean nodes",
    "bounds": "The paper's bounds",
    "tradeoffs": "The tradeoff curves",
}


def _markdown(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (columns, ["---"] * len(columns), *rows))


def _joined(findings: Sequence[Finding]) -> str:
    return "; ".join(finding.text for finding in findings)


def _grounds(claim: Claim) -> str:
    """The findings of the first reading that has its verdict, and how many have that."""
    readings = claim.readings.items()
    (first, findings), *others = sorted(readings, key=lambda x: verdict_of(x[1]) != claim.verdict)
    if not others:
        return _joined(findings)
    if claim.verdict == DEPENDS:
        return "See its rows below."
    alike = [verdict_of(each) for each in claim.readings.values()].count(claim.verdict)
    rest = "" if alike > len(others) else ", and the others too little data"
    count = f"{alike} of {len(others) + 1} readings have this verdict{rest}"
    return f"{first}: {_joined(findings)}. {count}."


def _reading_rows(claim: Claim) -> list[tuple[str, str, str]]:
    return [(name, _joined(each), verdict_of(each)) for name, each in claim.readings.items()]


def findings_markdown(results: Results, figures: str = "") -> str:
    """`figures` is the path from the document to the figures' folder."""
    judged = judge_claims(results)
    claims = [(claim.claim, _grounds(claim), claim.verdict) for claim in judged]
    parts = [
        "## Claims",
        _markdown(("The paper's claim", "Measured or derived", "Verdict"), claims),
        "## Conventions",
        textwrap.fill(CONVENTIONS, 100),
        "## Where the readings differ",
    ]
    for claim in (claim for claim in judged if claim.verdict == DEPENDS):
        parts += [
            f"{claim.claim}:",
            _markdown(("Reading", "Measured", "Verdict"), _reading_rows(claim)),
        ]
    parts += [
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
        print(f"{claim.verdict:24}{claim.claim}")
        rows = _reading_rows(claim) if claim.verdict == DEPENDS else []
        for line in [f"{x[0]}: {x[2]} ({x[1]})" for x in rows] or [_grounds(claim)]:
            print(textwrap.fill(line, 100, initial_indent=" " * 26, subsequent_indent=" " * 28))
    print(f"\n{textwrap.fill(CONVENTIONS, 100)}")
    for table in (make(results) for make in _TABLES):
        print(f"\n{textwrap.fill(f'{table.title}. {table.caption}', 100)}")
        print_table(table.columns, table.rows, left=1)
