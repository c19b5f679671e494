"""The text forms that need no variable: integers, sets of integers and bracketed tuples."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.model.domain import MAX_MAGNITUDE, Domain

INTEGER = re.compile(r"[+-]?[0-9]+")
IDENTIFIER = re.compile(r"[^\W\d][\w.-]*")
_TUPLE = re.compile(r"\s*\(([^()]*)\)")
_CELL = re.compile(r"((?:[^,{]|\{[^{}]*\})*),")


def quote(text: str) -> str:
    """Text from the file, made short and harmless for a one-line message."""
    text = " ".join(text[:200].split())
    return repr(text if len(text) <= 50 else text[:47] + "...")


@contextmanager
def at_line(line: int) -> Iterator[None]:
    """Gives this line to the errors that have none yet."""
    try:
        yield
    except InstanceError as error:
        error.line = error.line or line
        raise


def tighten(text: str) -> str:
    """Removes the blanks that split one token, as in `1 .. 3`, `x[ 0 ]` and `{1, 2}`."""
    text = " ".join(text.split())
    for mark in ("..", "[", ",", "{"):
        text = text.replace(mark + " ", mark)
    for mark in ("..", "[", "]", ",", "}"):
        text = text.replace(" " + mark, mark)
    return text


def parse_integer(token: str) -> int:
    token = token.strip()
    if not INTEGER.fullmatch(token):
        if token.lstrip("+-") == "infinity":
            raise UnsupportedError("infinite bounds are not supported")
        raise InstanceError(f"expected an integer, found {quote(token)}")
    # Python refuses to convert thousands of digits.
    if len(token) > 100 or abs(value := int(token)) > MAX_MAGNITUDE:
        raise UnsupportedError(f"the integer {quote(token)} exceeds 2^62 - 1 in magnitude")
    return value


def parse_range(token: str) -> tuple[int, int]:
    """The bounds of `a..b`, or of a lone integer."""
    low, dots, high = token.partition("..")
    if dots and not (low and high):
        raise InstanceError(f"the range {quote(token)} lacks a bound")
    return parse_integer(low), parse_integer(high if dots else low)


def parse_domain(text: str) -> Domain:
    """`-2 0 5..9`"""
    return Domain([parse_range(token) for token in tighten(text).split()])


def parse_set(text: str) -> Domain:
    """`a..b`, `{1,3,7}` or `set(1,3,7)`"""
    enclosed = re.fullmatch(r"\{(.*)\}|set\s*\((.*)\)", text.strip(), re.DOTALL)
    if not enclosed:
        return Domain([parse_range(text)])
    inside = enclosed[1] or enclosed[2] or ""
    return Domain([parse_range(token) for token in inside.split(",") if inside.strip()])


def split_tuples(text: str, arity: int | None = None) -> Iterator[list[str]]:
    """The cells of each tuple of `(a,b)(c,{d,e})`, without blanks around them."""
    position = 0
    while found := _TUPLE.match(text, position):
        position, inside = found.end(), found[1]
        cells = _split_cells(inside) if "{" in inside else inside.split(",")
        if arity is not None and len(cells) != arity:
            raise InstanceError(
                f"the tuple {quote(found[0])} has {len(cells)} entries instead of {arity}"
            )
        yield [cell.strip() for cell in cells]
    if rest := text[position:].strip():
        raise InstanceError(f"expected a tuple in parentheses, found {quote(rest)}")


def _split_cells(inside: str) -> list[str]:
    cells, position, text = [], 0, inside + ","
    while position < len(text):
        found = _CELL.match(text, position)
        if not found:
            raise InstanceError(f"unbalanced braces in {quote(inside)}")
        cells.append(found[1])
        position = found.end()
    return cells
