"""From a file as people save it (compressed, in any encoding) to chunks of plain UTF-8."""

from __future__ import annotations

import codecs
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any, TypeAlias

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.xcsp3.limits import MAX_BYTES, check_limit

#: A path, XML text, the bytes of a file, or a binary stream.
Source: TypeAlias = "str | os.PathLike[str] | bytes | IO[bytes]"

# Small enough that no C call keeps the GIL for long.
CHUNK_SIZE = 1 << 17

OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# With no mark, the zero bytes around the first ASCII characters tell.
ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]+)""")
DECLARATION = re.compile(r"[\s\ufeff]*(<\?xml\s[^>]*>)?")


def _as_latin1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("xsolve-latin-1", _as_latin1)


class _Rewound(io.RawIOBase):
    """A stream whose first bytes were already read: a pipe cannot seek back."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self.head, self.rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.head.read(len(buffer)) or self.rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def read_chunks(source: Source) -> Iterator[bytes]:
    """The document in UTF-8, without its XML declaration but with its lines in place."""
    chunks = _decompressed(source)
    head = next(chunks, b"")
    encoding = detect_encoding(head)
    try:
        # Bytes that are not UTF-8 come from an editor that saved notes in a legacy code page.
        errors = "xsolve-latin-1" if encoding == "utf-8" else "strict"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        text = DECLARATION.sub(lambda m: re.sub(r"[^\r\n]", "", m[0]), decoder.decode(head), 1)
        yield text.encode()
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise InstanceError(f"the file is not valid {encoding} text") from None


def detect_encoding(head: bytes) -> str:
    """The encoding of a text that starts with these bytes."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in head[:4])
    if zeros in ZERO_PATTERNS:
        return ZERO_PATTERNS[zeros]
    declared = DECLARED_ENCODING.match(head)
    # A declaration of UTF-16 that reads as ASCII was left over when the file was saved again.
    if not declared or declared[1].lower().startswith((b"utf", b"ucs")):
        return "utf-8"
    name = declared[1].decode()
    try:
        b"<".decode(name)
    except (LookupError, UnicodeError):
        raise UnsupportedError(f"unknown encoding {name[:40]!r}", 1) from None
    return name


def _decompressed(source: Source) -> Iterator[bytes]:
    import lzma

    try:
        with ExitStack() as stack:
            stream = _unpack(_open(source, stack))
            size = 0
            while chunk := stream.read(CHUNK_SIZE):
                size += len(chunk)
                check_limit(size, MAX_BYTES, "bytes of XML")
                yield chunk
    except EOFError:
        raise InstanceError("the compressed file is truncated") from None
    except (OSError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or f"the compressed data is corrupt ({error})"
        raise InstanceError(f"cannot read the file: {reason}") from None


def _open(source: Source, stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str) and re.match(r"[\s\ufeff]*(<|$)", source):
        # The mark overrides whatever encoding the text declares.
        return io.BytesIO(source.encode("utf-8-sig", "replace"))
    if isinstance(source, str | os.PathLike):
        return stack.enter_context(open(source, "rb"))
    return io.BytesIO(source) if isinstance(source, bytes) else source


def _unpack(raw: IO[bytes]) -> io.BufferedIOBase:
    """Picks the decompressor by content, since pycsp3 writes xz data under the name .lzma."""
    head = b""
    while len(head) < 6 and (more := raw.read(6 - len(head))):
        head += more
    stream = io.BufferedReader(_Rewound(head, raw))
    if head.startswith((b"\xfd7zXZ\x00", b"\x5d\x00\x00")):
        import lzma

        return lzma.LZMAFile(stream)
    if head.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=stream)
    if head.startswith(b"BZh"):
        import bz2

        return bz2.BZ2File(stream)
    if archive := OTHER_ARCHIVES.get(head[:4]):
        raise UnsupportedError(f"{archive} files are not supported: use xz, lzma, gzip or bzip2")
    return stream
