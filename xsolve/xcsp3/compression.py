"""Decompresses a file by its content, since pycsp3 writes xz data under the name .lzma."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import IO, Any

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.util.halting import poll
from xsolve.xcsp3.limits import MAX_BYTES, check_limit

SIGNATURES = {b"\xfd7zXZ\x00": "xz", b"\x1f\x8b": "gzip", b"BZh": "bzip2"}
OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
HEAD_SIZE = 14  # enough to tell each format
PADDING = b"\0 \t\r\n"


class _Input:
    """A stream that can be looked into before it is read: a pipe cannot seek back."""

    def __init__(self, stream: IO[bytes], chunk_size: int) -> None:
        self.stream, self.chunk_size = stream, chunk_size
        self.pending = b""
        self.n_read = 0

    def peek(self, size: int) -> bytes:
        """All that is pending: at least `size` bytes, unless the stream ends before."""
        while len(self.pending) < size and (more := self.stream.read(self.chunk_size)):
            poll()
            self.n_read += len(more)
            check_limit(self.n_read, MAX_BYTES, "bytes in the file")
            self.pending += more
        return self.pending

    def take(self) -> bytes:
        data, self.pending = self.peek(1), b""
        return data

    def skip_padding(self) -> None:
        while (data := self.take()) and not data.lstrip(PADDING):
            pass
        self.pending = data.lstrip(PADDING)


def decompressed(stream: IO[bytes], chunk_size: int) -> Iterator[bytes]:
    """The content in chunks. Compressed streams may follow each other, with padding between.

    Whatever else trails them is ignored, as by gzip: XML shows by itself whether it is whole.
    """
    data = _Input(stream, chunk_size)
    kind = _format(data.peek(HEAD_SIZE))
    if archive := OTHER_ARCHIVES.get(data.pending[:4]):
        raise UnsupportedError(f"{archive} files are not supported: use xz, lzma, gzip or bzip2")
    if not kind:
        yield from iter(data.take, b"")
    while kind:
        poll()
        yield from _one_stream(kind, data)
        data.skip_padding()
        kind = _format(data.peek(HEAD_SIZE))


def _format(head: bytes) -> str | None:
    for signature, kind in SIGNATURES.items():
        if head.startswith(signature):
            return kind
    return "lzma" if _is_lzma(head) else None


def _is_lzma(head: bytes) -> bool:
    """The old format has no signature, but text never has a header as plausible as this."""
    if len(head) < HEAD_SIZE:
        return False
    properties, dictionary, size = head[0], head[1:5], int.from_bytes(head[5:13], "little")
    plausible_size = size == 2**64 - 1 or 0 < size < 2**38  # all ones stand for unknown
    return properties < 9 * 5 * 5 and any(dictionary[1:]) and plausible_size and head[13] == 0


def _one_stream(kind: str, data: _Input) -> Iterator[bytes]:
    decompressor, fault = _decompressor(kind)
    chunk = b""
    while not decompressor.eof:
        # zlib hands back the input that it had no room for, and the others keep it.
        fresh = getattr(decompressor, "unconsumed_tail", b"")
        if not fresh and not chunk and not (fresh := data.take()):
            raise InstanceError("the compressed file is truncated")
        try:
            chunk = decompressor.decompress(fresh, data.chunk_size)
        except fault as error:
            raise InstanceError(f"the {kind} data is corrupt ({error})") from None
        if chunk:
            yield chunk
    data.pending = decompressor.unused_data


def _decompressor(kind: str) -> tuple[Any, type[Exception]]:
    if kind == "gzip":
        return zlib.decompressobj(16 + zlib.MAX_WBITS), zlib.error
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    import lzma

    container = lzma.FORMAT_XZ if kind == "xz" else lzma.FORMAT_ALONE
    return lzma.LZMADecompressor(container), lzma.LZMAError
