"""Makes text from outside safe and short enough to show."""

from collections.abc import Sequence

MAX_NAME = 80


def printable(text: str) -> str:
    """File names and solvers' messages may hold line breaks and terminal escapes."""
    return "".join(c if c.isprintable() else "?" for c in text)


def shorten(name: str) -> str:
    return name if len(name) <= MAX_NAME else name[: MAX_NAME - 1] + "…"


def some_of(names: Sequence[str], shown: int = 3) -> str:
    listed = ", ".join(map(shorten, names[:shown]))
    return listed if len(names) <= shown else f"{listed} and {len(names) - shown:,} more"


def unknown_version(found: object, known: int) -> str:
    """Completes a sentence about a JSON document whose format version cannot be read."""
    import json  # here, so that solving starts sooner

    remark = "" if type(found) is int else ", which is not an integer"
    return f"has format version {shorten(json.dumps(found))}{remark}; this xsolve reads {known}"
