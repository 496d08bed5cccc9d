"""Every numbered statement of the paper, in its order, with the claim that tests it or a reason."""

from collections.abc import Iterator, Sequence

from simulate.reproduction.evidence import Claim

_DEFINITION, _HOLDS, _FAILS, _UNTESTED = "a definition", "holds", "does not hold", "not testable"
_ENSEMBLE = "It averages over all lattices, and a simulation has one."
_CONSTANT = "It has a constant that the paper leaves open."

# The equations' numbers, the statement, and a verdict with its grounds or else the words that a
# claim begins with.
_STATEMENTS: tuple[tuple[str, ...], ...] = (
    ("1, 3", "The channel, complex and real", _DEFINITION, "The numpy link in the tests sends it."),
    (
        "2",
        "The power is at most MT a round",
        _HOLDS,
        "Measured in the tests, at second moment 1/2.",
    ),
    (
        "4",
        "The filtered signal is B c + e'",
        _HOLDS,
        "The kernel, which rests on it, agrees with the numpy link.",
    ),
    (
        "5, 6",
        "det(B^T B) from the channels' determinants",
        _HOLDS,
        "Checked on both channels in the tests.",
    ),
    ("7", "The throughput is R1 over the mean rounds", _DEFINITION, "`throughput` is this."),
    (
        "8, 61",
        "Errors are undetected ones or those of round L",
        _HOLDS,
        "A union of events; `fer` is counted so.",
    ),
    ("9", "The metric", _DEFINITION, "The stack and Fano decoders use it."),
    ("10 to 14, 26, 85", "Bounds on the error rate", "The stack decoder errs more"),
    (
        "15, 16",
        "The rate R_b is achievable",
        _UNTESTED,
        "It is a limit of long codes. `margin=bias` uses it.",
    ),
    (
        "17, 18",
        "The variable bias gives R_b = l log eta",
        _HOLDS,
        "sympy proves it: `formulas.variable_bias_rate`.",
    ),
    (
        "19, 21",
        "Outage under that bias has the exponent d_b",
        _HOLDS,
        "Derived, and measured on p(1) in the tests.",
    ),
    ("20", "The family of eta", _DEFINITION, "The options `zeta` and `phi`."),
    (
        "22, 42",
        "At high SNR the bias grows as a power of the SNR",
        _HOLDS,
        "It is the first term of (17), but for the radii.",
    ),
    ("after 22", "That may greatly reduce the complexity", "A bias that grows"),
    ("23", "The optimal tradeoff", "f(r) ="),
    ("24", "d_b after l rounds", "The corners of d_b"),
    (
        "25",
        "The error rate has the exponent d_b",
        "Under the variable bias the errors have exactly",
    ),
    ("27, 28", "The count of nodes", _DEFINITION, "`mean_nodes` is its mean."),
    ("29, 30, Lemma 1, 35, 36, 75, 76, 93", "The tail of the nodes, and p(l)", "Lemma 1"),
    ("31", "R_b at high SNR", "holds in part", "The short-term form has lost its logarithm."),
    (
        "32",
        "The exponents of outage",
        _HOLDS,
        "Derived; exact outage has those slopes in the tests.",
    ),
    ("33", "The erasure region", _DEFINITION, "No decoder here tests for it."),
    (
        "34, 37",
        "A time-out is that region, and an ACK its complement",
        _FAILS,
        "Else Theorem 1 would hold: a search can end quickly at a wrong point.",
    ),
    ("Theorem 1, 38, 39, 46, 47", "Undetected errors", "Theorem 1"),
    ("40", "The effective radius", _DEFINITION, "The variable bias uses it."),
    (
        "41",
        "An undetected error needs noise past that radius",
        _UNTESTED,
        "It rests on (37), and on a bias that is not fixed.",
    ),
    (
        "43",
        "That radius grows as a power of the SNR",
        "holds in part",
        "The power is 0 at the edge of outage, where the likeliest channels lie.",
    ),
    (
        "44",
        "Some shift of the lattice has enough codewords",
        _HOLDS,
        "A nested code has exactly that many, as the tests count.",
    ),
    ("45", "The noise's tail", "The noise leaves"),
    ("Theorem 2, 48", "The time-out reaches the tradeoff", "Theorem 2"),
    (
        "49, 53 to 55",
        "The mean of that time-out",
        _UNTESTED,
        "Constants are dropped, and it rests on (52).",
    ),
    ("50", "Loeliger's generator", _DEFINITION, "The lattice `loeliger`."),
    ("51, 52", "Determinants of the lower corners", "For a lower triangular G"),
    ("56, 57", "The exponent l(r)", "The printed l(r)"),
    ("58, 59", "The mean time-out", "The mean time-out at 20 dB"),
    ("60", "The sphere decoder's complexity", "The sphere decoder takes"),
    ("after 60", "A very large bias", "A very large bias"),
    ("62", "A very large time-out", "A very large time-out"),
    ("after 62", "A very small time-out", "A very small time-out"),
    ("Table I", "The best time-outs", "Table I"),
    (
        "63, 64, 79",
        "Only paths within a radius are extended",
        _HOLDS,
        "The stack never takes a path under the least metric of the true one.",
    ),
    (
        "65, 66, 78, 80, 82, 84",
        "Indicators, and the rotated signal",
        _DEFINITION,
        "They serve the proofs.",
    ),
    ("Lemma 2, 67", "The nodes at one level", "Lemma 2"),
    (
        "68, 69",
        "Splitting on the noise, and Markov's inequality",
        _HOLDS,
        "Both are general facts.",
    ),
    (
        "70, 71",
        "The mean of the wrong nodes",
        _UNTESTED,
        "Its sum runs over a whole lattice, and it rests on Lemma 2.",
    ),
    ("72, 87", "The noise is nearly Gaussian", _UNTESTED, _CONSTANT),
    ("73, 88", "Chernoff's bound", "Chernoff's bound"),
    ("74, 89, 90", "The mean over the lattices", _UNTESTED, _ENSEMBLE),
    (
        "77",
        "The density of the alphas",
        _HOLDS,
        "The exponents that follow from it match exact outage in the tests.",
    ),
    ("81", "Such a path lies within twice the radius", _HOLDS, "By the triangle inequality."),
    (
        "83",
        "No decoder beats outage after round L",
        _HOLDS,
        "In the exponent: no measured slope is steeper.",
    ),
    ("86", "The union bound", _HOLDS, "A general fact."),
    ("91, 92", "Round L has the optimal exponent", "Round L alone"),
)


def index_rows(claims: Sequence[Claim]) -> Iterator[tuple[str, ...]]:
    for numbers, statement, *rest in _STATEMENTS:
        if len(rest) == 1:
            (claim,) = (claim for claim in claims if claim.claim.startswith(rest[0]))
            rest = [claim.verdict, f'See "{rest[0]}..." above.']
        yield numbers, statement, *rest
