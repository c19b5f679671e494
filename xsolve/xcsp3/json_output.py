"""Reads back the document that `xsolve --json` prints."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from xsolve.errors import InstanceError
from xsolve.model.instance import Declaration, Instance
from xsolve.model.terms import Var
from xsolve.util.text import unknown_version
from xsolve.xcsp3.syntax import quote

VERSIONS = (1,)


def is_document(text: str) -> bool:
    """Whether the text starts as one does."""
    return bool(re.match(r'\s*\{\s*"', text))


def parse_document(text: str) -> dict[str, Any]:
    """Raises InstanceError unless the text is such a document."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InstanceError(f"the JSON is malformed ({error})") from None
    if not isinstance(document, dict) or not isinstance(document.get("status"), str):
        raise InstanceError("the JSON has no status, so xsolve --json did not write it")
    if document.get("format") not in VERSIONS:
        raise InstanceError(f"the JSON {unknown_version(document.get('format'), VERSIONS[-1])}")
    return document


def read_values(instance: Instance, document: dict[str, Any]) -> tuple[dict[Var, int], str | None]:
    """The document's solution, and its cost as an `o` line would give it."""
    return read_named(instance, document["values"]), spelt_cost(document.get("cost"))


def spelt_cost(cost: Any) -> str | None:
    criteria = cost if isinstance(cost, list) else [cost]
    return None if cost is None else " ".join(map(str, criteria))


def read_named(
    instance: Instance, values: Any, declarations: Mapping[str, Declaration] | None = None
) -> dict[Var, int]:
    """From nested lists by name, with None for no value."""
    if not isinstance(values, dict):
        raise InstanceError("the values must be an object, by name")
    declarations = declarations or {
        declaration.name: declaration for declaration in instance.declarations
    }
    symbols = {symbol: value for value, symbol in instance.symbols.items()}
    assignment: dict[Var, int] = {}
    for name, nested in values.items():
        if name not in declarations:
            raise InstanceError(f"undeclared variable {quote(name)}")
        declaration = declarations[name]
        for cell, entry in zip(declaration.cells, _entries(nested, declaration), strict=True):
            if cell is None or entry is None:
                continue
            if declaration.symbolic and isinstance(entry, str) and entry in symbols:
                value = symbols[entry]
            elif not declaration.symbolic and type(entry) is int:
                value = entry
            else:
                expected = "a known symbol" if declaration.symbolic else "an integer"
                raise InstanceError(f"{cell.name} is given {_shown(entry)}, not {expected}")
            if assignment.setdefault(cell, value) != value:
                raise InstanceError(f"{cell.name} is given two values")
    return assignment


def _entries(nested: Any, declaration: Declaration) -> list[Any]:
    """In row-major order."""
    entries = [nested]
    for length in declaration.shape:
        if not all(isinstance(row, list) and len(row) == length for row in entries):
            size = "".join(f"[{n}]" for n in declaration.shape)
            raise InstanceError(f"the values of {declaration.name} do not have the size {size}")
        entries = [entry for row in entries for entry in row]
    return entries


def _shown(value: Any) -> str:
    return quote(str(value))
