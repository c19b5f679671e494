"""From a file as people save it (compressed, in any encoding) to chunks of plain UTF-8."""

from __future__ import annotations

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, TypeAlias

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.util.encoding import AS_LATIN_1, evident_encoding
from xsolve.util.halting import polled
from xsolve.xcsp3.census import within_limits
from xsolve.xcsp3.compression import decompressed
from xsolve.xcsp3.foreign import refuse_foreign

#: A path, XML text, the bytes of a file, or a binary stream.
Source: TypeAlias = "str | os.PathLike[str] | bytes | IO[bytes]"

# Small enough that no C call keeps the GIL for long.
#: Small enough that the nodes of one chunk stay in the processor's cache.
CHUNK_SIZE = 1 << 15
#: The XML declaration must lie within so many chunks of the start.
HEAD_CHUNKS = 4

DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]+)""")
DECLARATION = re.compile(r"[\s\ufeff]*(<\?xml\s[^>]*>)?")


def read_chunks(source: Source) -> Iterator[bytes]:
    """The document in UTF-8, without its XML declaration but with its lines in place."""
    return within_limits(_as_utf_8(polled(_content(source))))


def _as_utf_8(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head = b""
    while len(head) < HEAD_CHUNKS * CHUNK_SIZE and (more := next(chunks, b"")):
        head += more
    encoding = evident_encoding(head) or _declared_encoding(head)
    try:
        errors = AS_LATIN_1 if encoding == "utf-8" else "strict"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        text = decoder.decode(head)
        refuse_foreign(text)
        yield DECLARATION.sub(lambda m: re.sub(r"[^\r\n]", "", m[0]), text, 1).encode()
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise InstanceError(f"the file is not valid {encoding} text") from None


def _declared_encoding(head: bytes) -> str:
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


def _content(source: Source) -> Iterator[bytes]:
    try:
        with ExitStack() as stack:
            yield from decompressed(_open(source, stack), CHUNK_SIZE)
    except OSError as error:
        raise InstanceError(f"cannot read the file: {error.strerror or error}") from None


def _open(source: Source, stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str) and re.match(r"[\s\ufeff]*(<|$)", source):
        # The mark overrides whatever encoding the text declares.
        return io.BytesIO(source.encode("utf-8-sig", "replace"))
    if isinstance(source, str | os.PathLike):
        return stack.enter_context(open(source, "rb"))
    return io.BytesIO(source) if isinstance(source, bytes) else source
