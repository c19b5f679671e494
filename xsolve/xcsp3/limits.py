"""Sizes past which an instance is refused. Each lies far above real use."""

from xsolve.errors import UnsupportedError

MAX_BYTES = 1 << 30  # of XML, after decompression and entity expansion
MAX_VARIABLES = 10_000_000  # holes included
MAX_DIMENSIONS = 32
MAX_LIST_LENGTH = 20_000_000  # after compact forms are expanded
MAX_TRANSITIONS = 5_000_000  # of an automaton that the reader builds
# The code that walks expressions and meta-constraints is recursive.
MAX_EXPRESSION_DEPTH = 200
MAX_ELEMENT_DEPTH = 64


def check_limit(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise UnsupportedError(f"more than {limit:,} {what}")
