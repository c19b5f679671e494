"""Finds the encoding of a text file from its first bytes."""

from __future__ import annotations

import codecs

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# With no mark, the zero bytes around the first ASCII characters tell.
ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
#: Handles bytes that are not UTF-8: they come from an editor that saves in a legacy code page.
AS_LATIN_1 = "xsolve-latin-1"


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(AS_LATIN_1, _as_latin_1)


def evident_encoding(head: bytes) -> str | None:
    """The form of Unicode that the first four bytes show, if any."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    return ZERO_PATTERNS.get(tuple(byte == 0 for byte in head[:4]))


def decode(data: bytes) -> str:
    """The text of a whole file, without its byte order mark. It never fails."""
    encoding = evident_encoding(data) or "utf-8"
    return data.decode(encoding, AS_LATIN_1 if encoding == "utf-8" else "replace").lstrip("\ufeff")
