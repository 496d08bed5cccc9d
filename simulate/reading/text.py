"""The one place where users' text files are decoded."""

import codecs
import re

from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike, read_bytes
from simulate.link.limits import MAX_TEXT_BYTES

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(content: bytes, name: PathLike) -> str:
    """Text with plain line ends and spaces, whatever system saved it."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Numbers and keys are ASCII, so a legacy code page can only change titles and comments.
        text = content.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a\0").replace("\ufeff", "").replace("\u200b", "")
    if re.search(r"[\0-\x08\x0e-\x1f]", text):
        raise InputError(f"{name} is not a text file; save it as plain text")
    text = re.sub(r"\r{1,2}\n|\r", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    # The fence of a Markdown block comes along when an example is copied.
    return re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path, MAX_TEXT_BYTES), path)
