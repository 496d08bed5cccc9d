"""The field's words for things that have another name here, so that an error can point to ours."""

import re
from collections.abc import Collection

# Our names, of which the first that is on offer is suggested, and the words that mean them.
_SYNONYMS = {
    "M": "nt ntx tx mt numtx txantennas",
    "N": "nr nrx rx mr numrx rxantennas",
    "L": "rounds maxrounds harq transmissions retransmissions retx",
    "T": "blocklength length",
    "modulation": "mod constellation qam order",
    "decoder decoders": "detector detectors receiver equalizer equaliser algorithm",
    "snr snr_db": "snrdb esn0 esno snrs",
    "ebn0 ebn0_db": "ebno ebnodb ebn0db",
    "max_frames frames": "frames trials runs samples nframes",
    "fec": "ldpc coding coderate",
    "code": "stbc stc scheme",
    "workers": "threads jobs njobs cores",
    "out": "output save o",
    "pilots": "csi training",
    "sic": "mmsesic osic mmseosic zfsic vblast blast",
    "ml": "mld maximumlikelihood map maxlog",
    "sphere": "sd spheredecoder schnorreuchner",
    "zf": "zeroforcing",
    "mmse": "lmmse",
    "zf:reduction=lll": "lrzf lllzf",
    "mmse:reduction=lll": "lrmmse lllmmse",
    "sic:reduction=lll": "lrsic lllsic",
    "dfe": "mmsedfe babai",
    "kbest": "qrm qrdm malgorithm",
    "timeout": "stack sequential",
    "vblast": "sm spatialmultiplexing blast uncoded siso simo mrc",
    "alamouti": "ostbc stbc",
    "rician": "rice ricean",
    "long-term": "quasistatic static slow",
    "short-term": "fast iid",
    "chase": "cc type1",
    "ir": "incrementalredundancy type2",
    "nr": "5g 5gnr ldpc nrldpc",
    "fer": "bler per wer",
}
# Values that are often given to the wrong option, under the option that takes them.
_HOMES = {
    "fading": r"rayleigh|rician|awgn|tdl",
    "channel": r"long-term|short-term|markov|jakes",
    "modulation": r"[bq]psk|\d+-?(qam|psk)",
    "code": r"alamouti|vblast|perfect",
    "fec": r"nr",
}
# Options of a part that are often given as options of the link.
_OF_PARTS = {
    "mcs table prbs prb symbols": "--fec nr:mcs=8,table=1,prbs=10,symbols=12",
    "tdl profile spread delayspread": "--fading tdl:profile=C,spread=100e-9",
    "doppler": "--channel jakes:doppler=100,duration=1e-3",
    "passes": "--decoder mmse:passes=4",
}


def _letters(word: str) -> str:
    return re.sub(r"[\W_]", "", word)


def our_name(word: str, choices: Collection[str]) -> str | None:
    """The choice that a word of the field stands for.

    >>> our_name("--nt", ["--T", "--M"]), our_name("MMSE-SIC", ["mmse", "sic"])
    ('--M', 'sic')
    """
    offered = {_letters(choice): choice for choice in choices}
    for names, synonyms in _SYNONYMS.items():
        if _letters(word.lower()) in synonyms.split():
            for name, colon, options in (spec.partition(":") for spec in names.split()):
                if _letters(name) in offered:
                    return offered[_letters(name)] + colon + options
    return None


def right_option(option: str, word: str) -> str | None:
    """Where a value belongs that was given to another option of the link.

    >>> right_option("channel", "rayleigh"), right_option("code", "ldpc")
    ('--fading rayleigh', '--fec nr')
    """
    if option in ("option", "key"):
        name = _letters(word.lower())
        return next((flag for names, flag in _OF_PARTS.items() if name in names.split()), None)
    value = our_name(word, ["nr", "rician", "long-term", "short-term"]) or word.lower()
    for home, values in _HOMES.items():
        if option in _HOMES and home != option and re.fullmatch(values, value):
            return f"--{home} {value}"
    return None
