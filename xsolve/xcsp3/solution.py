"""Writes a solution as an `<instantiation>`, and reads one back from any solver's output."""

from __future__ import annotations

import re
from typing import NamedTuple

from xsolve.errors import InstanceError
from xsolve.model.expressions import Values
from xsolve.model.instance import Instance
from xsolve.model.terms import Var
from xsolve.xcsp3.document import Document
from xsolve.xcsp3.names import Names, split_repeat, split_slice
from xsolve.xcsp3.syntax import parse_integer, quote, tighten


class Output(NamedTuple):
    """What a solver printed. A part is None where it is missing."""

    status: str | None  # the last `s` line, such as "OPTIMUM FOUND"
    last_bound: str | None  # the last `o` line, without its letter
    instantiation: str | None  # the last one, as XML; it may be cut off
    statuses: tuple[str, ...]  # of every `s` line, and what that instantiation's type states
    bounds: tuple[str, ...]  # of every `d BOUND` line


def format_solution(
    instance: Instance, values: Values, *, optimum: bool, cost: int | tuple[int, ...] | None = None
) -> str:
    """One line. Arrays are listed whole, with `*` for holes, which is what pycsp3 can read.

    A caller that knows the cost gives it, since evaluating a large objective takes a while.
    """
    names, entries = [], []
    for name, shape, cells, symbolic, _ in instance.declarations:
        names.append(name + "[]" * len(shape))
        show = instance.symbols.__getitem__ if symbolic else str
        entries += [show(values[cell.index]) if cell else "*" for cell in cells]
    attributes = f'type="{"optimum" if optimum else "solution"}"'
    if objective := instance.objective:
        cost = objective.cost(values) if cost is None else cost
        attributes += f' cost="{objective.format_cost(cost)}"'
    return (
        f"<instantiation {attributes}> <list> {' '.join(names)} </list>"
        f" <values> {' '.join(entries)} </values> </instantiation>"
    )


def parse_output(text: str) -> Output:
    """Splits competition output, or a bare instantiation. Colours are ignored."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", text).lstrip("\ufeff")
    lines, body = _by_letter(text), ""
    if any("<instantiation" in line for line in lines["v"]):
        body = "\n".join(lines["v"])
    elif any("<instantiation" in line for line in lines[""]):
        # In a bare instantiation a line may start with a variable named s, o, v, c or d.
        lines, body = _by_letter(re.sub(r"<(list|values)\b[^<]*</\1", "<", text)), text
    _, opening, rest = body.rpartition("<instantiation")
    inside, closing, _ = rest.partition("</instantiation>")
    is_optimum = bool(re.match(r"""[^>]*\stype\s*=\s*["']optimum""", inside))
    remarks = map(str.split, lines["d"])
    return Output(
        lines["s"][-1] if lines["s"] else None,
        lines["o"][-1] if lines["o"] else None,
        opening + inside + closing if opening else None,
        (*lines["s"], *["OPTIMUM FOUND"] * is_optimum),
        tuple(" ".join(words[1:]) for words in remarks if words[:1] == ["BOUND"]),
    )


def _by_letter(text: str) -> dict[str, list[str]]:
    lines: dict[str, list[str]] = {"s": [], "o": [], "v": [], "c": [], "d": [], "": []}
    for line in text.splitlines():
        letter = line[0] if re.match(r"[sovcd](\s|$)", line) else ""
        lines[letter].append(line[len(letter) :].strip())
    return lines


def read_instantiation(instance: Instance, xml: str) -> tuple[dict[Var, int], str | None]:
    """The values that the instantiation gives, and its `cost` attribute.

    Raises InstanceError if it is malformed or does not fit the instance.
    """
    document = Document(iter([xml.encode(errors="replace")]))
    root = document.complete(document.top).children[0]
    parts = {child.tag: child.text for child in root.children}
    if sorted(child.tag for child in root.children) != ["list", "values"]:
        raise InstanceError("the instantiation needs one <list> and one <values>")
    names = Names()
    names.declarations = {declaration.name: declaration for declaration in instance.declarations}
    symbols = {symbol: value for value, symbol in instance.symbols.items()}
    cells = [
        (cell, names.declarations[split_slice(token)[0]].symbolic)
        for token in tighten(parts["list"]).split()
        for cell in names.cells(token)[0]
    ]
    repeats = [split_repeat(token) for token in parts["values"].split()]
    n_values = sum(times for _, times in repeats)
    if n_values != len(cells):
        raise InstanceError(f"the instantiation has {n_values} values for {len(cells)} variables")
    tokens = (token for token, times in repeats for _ in range(times))
    assignment: dict[Var, int] = {}
    for (cell, symbolic), token in zip(cells, tokens, strict=True):
        if cell is None or token == "*":
            continue
        if symbolic and token not in symbols:
            raise InstanceError(f"{cell.name} is given the unknown symbol {quote(token)}")
        value = symbols[token] if symbolic else parse_integer(token)
        if assignment.setdefault(cell, value) != value:
            raise InstanceError(f"{cell.name} is given two values")
    return assignment, root.attributes.get("cost")
