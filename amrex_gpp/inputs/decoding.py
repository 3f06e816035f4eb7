"""Bytes → text, whichever editor saved them."""

from __future__ import annotations

import codecs
import re

from amrex_gpp.inputs.errors import BadValue

LEGACY_ENCODING = "cp1252"

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a]")


def decode(data: bytes) -> tuple[str, str]:
    """The text, with `\\n` for each line end, and the encoding that it was in."""
    encoding = _detect(data)
    try:
        text = data.decode(encoding, "replace" if encoding == LEGACY_ENCODING else "strict")
    except UnicodeDecodeError as error:
        raise BadValue(f"byte {error.start} is not valid {encoding}", "Save the file as UTF-8") from None
    if "\0" in text or text.startswith("{\\rtf"):
        raise BadValue("this is not plain text", "Give an inputs file of `key = value` lines")
    return _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n"), encoding


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[offset::2].count(0) > len(data) / 4:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"
