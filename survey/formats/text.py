"""Decoding users' text files, whichever system saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from survey.errors import InputError
from survey.formats import limits

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
UNREADABLE_ADVICE = "is in a code page that cannot be told from the file; save it as UTF-8"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NO_BREAK_SPACE = re.compile("[\u00a0\u2007\u202f]")
_STRAY_BYTE = "[\udc80-\udcff]"
_DECODED = "[^\0-\x7f\udc80-\udcff]"
# Western accents stand alone or in pairs inside Latin words. Other scripts come in runs, parts of
# which may pass for UTF-8 by chance or, in Shift JIS, for ASCII.
_NOT_WESTERN = re.compile(
    rf"{_STRAY_BYTE}{{3}}|(?<![A-Za-z]){_STRAY_BYTE}{{2}}(?![A-Za-z])"
    rf"|{_STRAY_BYTE}{_DECODED}|{_DECODED}{_STRAY_BYTE}|(?:[\udc81-\udc9f][@-~]){{2}}"
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def read_text(path: Path) -> str:
    """Composed Unicode with plain spaces and line ends. What is in doubt is `UNREADABLE`.

    So a remark in an unknown code page does no harm, and a reader refuses only what it uses.
    """
    try:
        with path.open("rb") as file:
            data = file.read(limits.TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(path, error.strerror or "cannot be read") from None
    if len(data) > limits.TEXT_BYTES:
        raise InputError(path, f"larger than {limits.TEXT_BYTES >> 20} MB, the limit for text")
    if data.startswith(_WORKBOOKS):
        raise InputError(path, "this is a workbook or an archive, not text; save it as CSV")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(path, f"truncated or damaged {error.encoding.upper()} text") from None
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _NO_BREAK_SPACE.sub(" ", text).removesuffix("\x1a"))


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return data.decode(encoding)
    text = data.decode("utf-8", "surrogateescape")
    if not re.search(_STRAY_BYTE, text):
        return text
    if _NOT_WESTERN.search(text):
        return data.removeprefix(codecs.BOM_UTF8).decode("ascii", "replace")
    return text.translate(_WINDOWS_1252)
