"""What a page shows of one run, as plain data of bounded size, and its JSON form.

Each page embeds its recordings, which is how pages are later put side by side.
"""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, is_dataclass
from typing import Any, get_args, get_origin, get_type_hints

from xsolve.report.page import Html
from xsolve.util.text import unknown_version

#: Raise it when a field changes its meaning or goes; readers ignore fields they do not know.
FORMAT_VERSION = 1
_OPENING = '<script type="application/json" id="xsolve-recordings">'


class RecordingError(Exception):
    """A file holds no recording that this version can read."""


@dataclass(frozen=True)
class DepthProfile:
    """Counts by depth. Column j covers `step` depths, from `j * step + 1`."""

    #: A power of two, so that any two runs can be brought to one step.
    step: int
    #: The variables of each row, by increasing weighted depth: one name, or a summary of a bin.
    rows: list[str]
    variables_per_row: int
    #: By row, then column.
    instantiations: list[list[int]]
    backtracks: list[int]

    def __post_init__(self) -> None:
        lengths = [len(row) for row in self.instantiations]
        if not self.rows or lengths != [max(len(self.backtracks), 1)] * len(self.rows):
            raise ValueError("rows and columns do not match")
        if not self.backtracks or self.step.bit_count() != 1 or self.variables_per_row < 1:
            raise ValueError("bad bins")


@dataclass(frozen=True)
class Graph:
    """A primal or a dual graph with a count on each node."""

    nodes: list[str]
    counts: list[int]
    edges: list[tuple[int, int]]
    #: How the graph was reduced to be drawn, if it was.
    note: str

    def __post_init__(self) -> None:
        size = len(self.nodes)
        if len(self.counts) != size or any(max(edge) >= size for edge in self.edges):
            raise ValueError("nodes, counts and edges do not match")


@dataclass(frozen=True)
class Descent:
    """The course of an optimisation. Times are seconds of search."""

    #: Time and cost.
    solutions: list[tuple[float, float]]
    #: Time and demanded cost, of the unsafe attempts of aggressive bound descent.
    attempts: list[tuple[float, float]]
    restarts: list[float]
    end: float


@dataclass(frozen=True)
class Recording:
    instance: str
    #: A few words that tell this run from others.
    label: str
    #: Names and printed values: the answer, the configuration and the statistics.
    facts: dict[str, str]
    #: The same for the measures of the primal graph and the tree decomposition.
    structure: dict[str, str]
    depths: DepthProfile
    #: Counts instantiations.
    primal: Graph
    #: Counts conflicts.
    dual: Graph
    #: Name and conflicts, most first.
    conflict_variables: list[tuple[str, int]]
    #: Description, line (0 if it has none) and conflicts, most first.
    conflict_constraints: list[tuple[str, int, int]]
    #: None for a satisfaction problem.
    descent: Descent | None


def embed(recordings: Sequence[Recording]) -> Html:
    document = {"version": FORMAT_VERSION, "runs": [asdict(run) for run in recordings]}
    # Without a literal <, no name can close the element.
    text = json.dumps(document, separators=(",", ":")).replace("<", r"\u003c")
    return Html(f"{_OPENING}{text}</script>")


def extract(page: str) -> list[Recording]:
    """The recordings that `embed` put in a page."""
    found = re.search(re.escape(_OPENING) + "([^<]*)</script>", page)
    if not found:
        raise RecordingError("not a page written by --report")
    try:
        document = json.loads(found[1])
        if document["version"] != FORMAT_VERSION:
            raise RecordingError(f"it {unknown_version(document['version'], FORMAT_VERSION)}")
        return [
            _load(Recording, document["runs"][0]),
            *_load(list[Recording], document["runs"][1:]),
        ]
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise RecordingError(f"its recording is damaged ({error})") from error


def _load(kind: Any, value: Any) -> Any:
    """Rebuilds a value of the annotated type from JSON, and refuses any other."""
    origin, parts = get_origin(kind), get_args(kind)
    if type(None) in parts:
        return None if value is None else _load(parts[0], value)
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _load(of, value[name]) for name, of in get_type_hints(kind).items()})
    if origin is list and type(value) is list:
        return [_load(parts[0], item) for item in value]
    if origin is tuple and type(value) is list:
        return tuple(_load(part, item) for part, item in zip(parts, value, strict=True))
    if origin is dict and type(value) is dict:
        return {key: _load(parts[1], item) for key, item in value.items()}
    if kind is float and type(value) in (int, float) and abs(value) < 1e300:
        return float(value)
    if type(value) is kind and (kind is str or (kind is int and 0 <= value < 2**63)):
        return value
    raise ValueError(f"unexpected {value!r:.30}")
