"""Solves the current pycsp3 model, and leaves the answer where pycsp3's own `solve` does.

Importing pycsp3 reads the command line and patches built-in types, so only the user's model does.
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lxml import etree

from xsolve.api.solving import Result, Solution, solve
from xsolve.errors import InstanceError
from xsolve.options import parse_options
from xsolve.util.text import printable, shorten

STATUSES = {
    "OPTIMUM FOUND": "OPTIMUM",
    "SATISFIABLE": "SAT",
    "UNSATISFIABLE": "UNSAT",
    "UNKNOWN": "UNKNOWN",
}
#: The array in which pycsp3 keeps variables of its own. It grows with the model.
AUXILIARY = "aux_gb"


def solve_pycsp3(
    *, on_solution: Callable[[Solution], object] | None = None, **options: Any
) -> Result:
    """As `solve`, for the model that has been posted to pycsp3 so far.

    It fills in the model's variables, with None if there is no solution.
    """
    if "pycsp3" not in sys.modules or not _variables():
        raise InstanceError("there is no pycsp3 model: no variable has been declared")
    _record(None, [])
    if isinstance(hint := options.get("hint"), Mapping):
        options["hint"] = {name: hint[name] for name in hint if name != AUXILIARY}
    parsed = parse_options(options)
    history: list[Solution] = []

    def note(solution: Solution) -> None:
        if not parsed.all and (parsed.solutions or 1) == 1:
            history.clear()
        history.append(solution)
        if on_solution:
            on_solution(solution)

    xml = _compile()
    try:
        with _plain_operators():
            result = solve(xml, on_solution=note, **options)
    except InstanceError as error:
        if not error.line:
            raise
        # A line's number is of no use without the file.
        text = printable(shorten(xml.split(b"\n")[error.line - 1].decode(errors="replace").strip()))
        raise type(error)(f"{error.cause}, in {text}", error.line) from None
    _record(result, history)
    return result


def _compile() -> bytes:
    """pycsp3 can only write a file. Having done so, it writes none when the program ends."""
    from pycsp3.compiler import Compilation
    from pycsp3.dashboard import options

    saved = Compilation.pathname, Compilation.filename, options.display
    options.display = False
    try:
        with tempfile.TemporaryDirectory() as folder:
            written = Compilation.compile(str(Path(folder, "model.xml")), verbose=-1)
            if not written:
                raise InstanceError("pycsp3 has reported an error in the model")
            return Path(written[0]).read_bytes()
    finally:
        Compilation.pathname, Compilation.filename, options.display = saved


@contextmanager
def _plain_operators() -> Iterator[None]:
    """While a model is being posted, each `in` scans its list or set for pycsp3's variables."""
    from pycsp3.tools.curser import OpOverrider

    was_active = OpOverrider.activated
    OpOverrider.disable()
    try:
        yield
    finally:
        if was_active:
            OpOverrider.enable()


def _variables() -> list[tuple[str, Any]]:
    """Each with the name of its declaration."""
    from pycsp3.classes.entities import EVar, VarEntities

    return [
        (entity.id, x)
        for entity in VarEntities.items
        for x in ([entity.variable] if isinstance(entity, EVar) else entity.flatVars)
    ]


def _record(result: Result | None, history: list[Solution]) -> None:
    import pycsp3
    from pycsp3.classes.main.variables import Variable
    from pycsp3.solvers.solver import SolverProcess

    variables = _variables()
    for name, x in variables:
        # pycsp3's `value` asserts that the list is not empty.
        x.values = [_value(each.values[name], x.indexes) for each in history] or [None]
        x.value = x.values[-1]
    for array in Variable.arrays:
        _record_array(array)
    # `status()`, `bound()`, `solution()` and `n_solutions()` ask this object.
    solver = pycsp3._solver = SolverProcess(name="xsolve", command="", cp="")
    if result:
        solver.status = pycsp3.TypeStatus[STATUSES[result.status]]
        solver.bound, solver.n_solutions = result.cost, result.statistics["found_solutions"]
        solver.last_solution = _instantiation([x for _, x in variables]) if history else None


def _value(declared: Any, indexes: list[int] | None) -> Any:
    return declared if indexes is None else declared[tuple(indexes)].item()


def _record_array(part: Any) -> Any:
    if not isinstance(part, list):
        return None if part is None else part.value
    values = [_record_array(entry) for entry in part]
    if hasattr(part, "values"):
        part.values = values
    return values


def _instantiation(variables: list[Any]) -> Any:
    from pycsp3.solvers.solver import Instantiation

    values, root = [x.value for x in variables], etree.Element("instantiation")
    etree.SubElement(root, "list").text = " ".join(x.id for x in variables)
    etree.SubElement(root, "values").text = " ".join(map(str, values))
    text = etree.tostring(root, pretty_print=True, encoding="unicode").strip()
    return Instantiation(root, variables, values, text)
