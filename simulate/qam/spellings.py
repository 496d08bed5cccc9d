"""The one name of a constellation, however it was given."""

import os
from pathlib import Path
from typing import Any

from dmtkit._support import checks
from simulate.qam.modulation import MODULATIONS, PSK, Points

_OTHER_NAMES = {"4qam": "qpsk", "4psk": "qpsk", "2psk": "bpsk"}


def modulation_name(given: Any) -> str:
    """From any spelling, or from the user's own points or their file.

    >>> modulation_name("16-QAM"), modulation_name("qam4"), modulation_name("8-PSK")
    ('16qam', 'qpsk', '8psk')
    """
    if isinstance(given, Points):
        return given
    if isinstance(given, str | int | float):
        name = str(given).lower().replace("-", "").replace(" ", "")
        name = name[3:] + name[:3] if name.startswith(("qam", "psk")) else name
        name = _OTHER_NAMES.get(name, name)
        is_file = "." in name or os.sep in name or (len(name) < 99 and Path(str(given)).is_file())
        if name in (*MODULATIONS, *PSK) or not (is_file and isinstance(given, str)):
            return PSK.get(name) or checks.one_of("modulation", name, (*MODULATIONS, *PSK))
    from simulate.qam.constellations import own_constellation

    return own_constellation(given)
