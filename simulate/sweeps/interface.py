"""`sweep`, the simulator as a Python function."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import xarray as xr

from dmtkit._support.checks import ChannelName, Combining
from dmtkit._support.files import PathLike
from simulate.link import Code, Fading, Link, Protocol
from simulate.link.link import Reduction, Transmitter
from simulate.results.flags import warn_if_flagged
from simulate.study.job import make_job
from simulate.study.keywords import AnyDecoder, Numbers, OwnChannels, with_flag_spellings
from simulate.study.study import OutageCurves, Sampler
from simulate.sweeps.running import run_job


@with_flag_spellings
def sweep(
    study: PathLike | Link | None = None,
    *,
    link: Link | None = None,
    M: int | None = None,
    N: int | None = None,
    L: int | None = None,
    T: int | str | Iterable[int] | None = None,
    round_power: Numbers | None = None,
    rate: float | None = None,
    r: float | None = None,
    channel: ChannelName | str | None = None,
    fading: PathLike | Fading | OwnChannels | None = None,
    variable: str | None = None,
    axes: str | None = None,
    normalise: bool | None = None,
    blocks: int | None = None,
    subcarriers: int | None = None,
    spacing: float | None = None,
    layers: int | None = None,
    precoder: str | Iterable[Any] | Callable[[Any], Any] | None = None,
    interferers: Numbers | None = None,
    pilots: int | str | None = None,
    estimation_error: float | None = None,
    feedback_error: Numbers | None = None,
    combining: Combining | str | Protocol | None = None,
    code: PathLike | Code | Iterable[Any] | None = None,
    modulation: PathLike | Iterable[Any] | None = None,
    fec: PathLike | Any | None = None,
    lattice: PathLike | Iterable[Iterable[float]] | None = None,
    lattice_columns: bool | None = None,
    rotate: bool | None = None,
    reduction: Reduction | None = None,
    transmitter: Transmitter | None = None,
    max_nodes: int | None = None,
    vary: Mapping[str, Any] | None = None,
    snr_db: Numbers | None = None,
    ebn0_db: Numbers | None = None,
    decoders: AnyDecoder | Iterable[AnyDecoder] | None = None,
    sampler: Sampler | None = None,
    seed: int | None = None,
    errors: int | None = None,
    precision: float | None = None,
    min_frames: int | None = None,
    max_frames: int | None = None,
    max_time: float | None = None,
    stop_below: float | None = None,
    outage_curves: OutageCurves | bool | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    overwrite: bool | None = None,
    plot: PathLike | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Simulate a link over SNRs and decoders.

    A keyword that is left out comes from the file `study`, or else has the default in brackets.
    The defaults are the paper's link.

    Args:
        study: A TOML file with any of these keywords, or a `Link`.
        link: A `Link`, in place of the keywords that describe it. Any that you give override it.
        M: Transmit antennas (2).
        N: Receive antennas (2).
        L: The most rounds that a message may take (2).
        T: Channel uses in a round (3), or each round's, as in [3, 1]. L then follows.
        round_power: Each round's power over that which the SNR states, as in [1, 2] (1).
        rate: Bits per channel use in the first round (8).
        r: The multiplexing gain. It replaces `rate` with r log2(snr).
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
            With "markov:rho=0.9" or "markov:doppler=50,duration=1e-3" it drifts. With
            "jakes:doppler=50,duration=1e-3" it follows J0 at any lag, and with `symbol` (the
            seconds of an OFDM symbol) also within a round.
        fading: The law of the channel: "rayleigh" (the default), "rayleigh:tx=0.5,rx=0.7",
            "rician:k=3", "nakagami:m=2", "lognormal:sigma_db=6", "keyhole", "awgn", a delay line
            such as "tdl:profile=TDLC300", a `Fading`, or what `own_fading` gives. Or your own
            channels: an n x N x M array, its file, what `read_channels` gives, or a function of a
            numpy Generator and a count.
        variable: For your own channels, as in `read_channels`. So are `axes` and `normalise`.
        blocks: Independent fading blocks that share the channel uses of each round (1).
        subcarriers: Use t of a round lies on subcarrier t mod this number (120 for a delay line).
        spacing: Of the subcarriers, in hertz (30e3).
        layers: What the code sends at once through a precoder (its columns; min(M, N) for "svd").
        precoder: "svd" for the strongest modes of each round's mean H^H H, an M x layers matrix, or
            a function from n x N x M channels to n x M x layers. Where a round has several
            matrices, that gets n x blocks x N x M, and may answer for each.
        interferers: Each one's power over the noise's, in dB. It sends one Gaussian stream over
            its own channel of the same law. The receiver knows those channels, and whitens.
        pilots: Channel uses before each block of each round, from which the receiver estimates the
            channel. With 0, the default, it knows the channel. On subcarriers they lie on each, or
            as in "comb:uses=2,every=4", and the estimate is across the band.
        estimation_error: In their place, a fixed variance of the error in each entry (0).
        feedback_error: The probability that an ACK or a NACK is flipped (0). A pair gives that of
            NACK to ACK, and then of ACK to NACK.
        combining: "ir" for incremental redundancy, "chase", or a protocol of yours ("ir").
        code: "lattice" (the default), or a QAM code: "vblast", "alamouti", "golden", "perfect", a
            list of M x columns matrices, or its file. A QAM code fixes T and the rate. Its defaults
            are L = 1, "chase", the SNRs "0:5:40", and the decoders "ml", "sic", "mmse" and "zf".
        modulation: For a QAM code: "bpsk", "qpsk" (the default), "16qam", and so on to "4096qam";
            "8psk", "16psk", or your own points as for `own_constellation`.
        fec: For a QAM code: the 5G LDPC code in front of it, as in "nr:k=256,n=512", or your
            own as for `own_ldpc` or `own_code`. The decoders are then "ml" and "mmse", and "nr" has
            "ir". "nr:mcs=8,table=3,prbs=10,symbols=6" is a transport block, which sets the code,
            the modulation and the subcarriers.
        lattice: A built-in name ("loeliger"), a file, or a basis of 2MTL rows.
        lattice_columns: Whether the basis vectors are columns (False).
        rotate: Whether to turn the lattice by a fixed random rotation (False).
        reduction: "lll" to reduce the basis before each search, "bkz" to reduce it further when a
            search runs long, "shuffled" to repeat a doubtful last search in other bases too, or
            "none" ("lll"; "bkz" above 32 dimensions, and "shuffled" above 48). With a QAM code
            the default is "auto", which reduces for all but the detectors.
        transmitter: "exact", or "pruned" for a quick search of the shaping lattice that costs a
            little power ("exact"; "pruned" above 32 dimensions).
        max_nodes: The budget of any one search (1e6); "shuffled" gives round L four times that.
        vary: Values for any of the options above, as in ``{"L": [1, 2, 3]}``, or for a part's
            own, as in ``{"fading.k": [0, 3]}``. Each becomes a dimension of the result.
        snr_db: SNRs in dB: a number, a list, or "start:step:stop" ("10:2:30").
        ebn0_db: The same as Eb/N0 for each receive antenna, which is the SNR over the rate.
        decoders: Specs such as "timeout:b=0.4,limit=200". An option may be a range, as in
            "timeout:b=0.2:0.2:1". The default is six decoders, less any that are hopeless on
            a link of this size. For your own function, see `own_detector` and `own_ack`.
        sampler: "plain", "importance", "levels", or "auto" to choose for each SNR.
        seed: Of the frames (0).
        errors: A point of plain frames stops at this many errors (100; 400 for QAM).
        precision: A point of weighted frames stops at this relative standard error (0.1; 0.05
            for QAM).
        min_frames: No point stops for accuracy before this (10,000). If you give it, probes go
            on that long too.
        max_frames: Every point stops here (1e6; 1e7 under "levels"). With no decoder or target
            given it is 30,000, and fewer above 32 dimensions.
        max_time: Seconds for each SNR (no limit).
        stop_below: Skip a decoder's higher SNRs once its error rate is under this.
        outage_curves: The effort for outage that has no exact form: "auto" keeps it in proportion
            to `min_frames`, "full" takes what its usual precision needs, and "off" leaves it out.
        workers: Threads (one for each core).
        scheduler: A Dask address or client, to run the frames there.
        out: A netCDF file to keep the results in. If it exists, the run resumes or extends it.
        overwrite: Whether to start afresh, whatever `out` holds (False).
        plot: A PNG, PDF or SVG file to draw the results in.
        progress: Whether to show progress (only in a notebook).

    Returns:
        A Dataset over `decoder`, `snr_db` and the varied options, with `fer`, `undetected`,
        `throughput`, `goodput`, `mean_nodes`, a QAM code's `ber` and `ser`, and their intervals.
        Flagged values raise a `FlaggedWarning`.

    Example:
        >>> results = sweep(T=1, vary={"L": [1, 2]}, snr_db=[5, 10], decoders="dfe")
        >>> dict(results.fer.sizes)
        {'L': 2, 'decoder': 1, 'snr_db': 2}
    """
    options = {key: value for key, value in locals().items() if key not in ("study", "progress")}
    results = run_job(make_job(study, options), progress)
    warn_if_flagged(results, "points", "see `warning`, and allow more frames")
    return results
