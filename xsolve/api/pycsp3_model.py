"""Solves the current pycsp3 model, and leaves the answer where pycsp3's own `solve` does.

Importing pycsp3 reads the command line and patches built-in types, so only the user's model does.
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Any

from lxml import etree

from xsolve.api.solving import Result, Solution, carry_out, new_run, result_of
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


class Status(str):
    """A status that also equals pycsp3's constant for it, such as OPTIMUM."""

    __slots__ = ()
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Enum) and type(other).__name__ == "TypeStatus":
            return other.name == STATUSES[self]
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


def solve_pycsp3(
    *, on_solution: Callable[[Solution], object] | None = None, **options: Any
) -> Result:
    """As `solve`, for the model that has been posted to pycsp3 so far.

    It fills in the model's variables, with None if there is no solution. After Ctrl-C, which
    raises KeyboardInterrupt, they hold the best solution so far.
    """
    if "pycsp3" not in sys.modules or not _variables():
        raise InstanceError("there is no pycsp3 model: no variable has been declared")
    _record(None, [])
    for option in "hint", "near":
        if isinstance(values := options.get(option), Mapping):
            options[option] = {name: values[name] for name in values if name != AUXILIARY}
    parse_options(options)  # refuses a bad one before the model is compiled
    xml = _compile()
    run = new_run(xml, options)
    history: list[Solution] = []

    def note(solution: Solution) -> None:
        if run.gives_each_solution:
            history.append(solution)
        if on_solution:
            on_solution(solution)

    try:
        with _plain_operators():
            result = carry_out(run, note)
    except KeyboardInterrupt:
        run.limits.note("signal")
        with _plain_operators():
            run.verify()
            result = result_of(run)
        _record(result, history)
        raise
    except InstanceError as error:
        if not error.line:
            raise
        # A line's number is of no use without the file.
        text = printable(shorten(xml.split(b"\n")[error.line - 1].decode(errors="replace").strip()))
        raise type(error)(f"{error.cause}, in {text}", error.line) from None
    _record(result, history)
    return replace(result, status=Status(result.status))


def _compile() -> bytes:
    """pycsp3 can only write a file. Having done so, it writes none when the program ends.

    If the model's command line asks for files, pycsp3 leaves them where it always does.
    """
    from pycsp3.compiler import Compilation
    from pycsp3.dashboard import options

    saved = Compilation.pathname, Compilation.filename, options.display
    options.display = False
    try:
        with tempfile.TemporaryDirectory() as folder:
            keeps_files = options.lzma or options.dataexport or options.output
            path = "" if keeps_files else str(Path(folder, "model.xml"))
            written = Compilation.compile(path, verbose=-1)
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
    history = _with_best_last(result, history) if result else []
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
        if history:
            solver.last_solution = _instantiation([x for _, x in variables], result)


def _with_best_last(result: Result, history: list[Solution]) -> list[Solution]:
    """pycsp3's `values` gives the last solution, which should be the one that `bound` is of."""
    if result.values is None:
        return []
    if not history:
        return [Solution(result.values, result.cost)]
    return sorted(history, key=lambda solution: solution.cost == result.cost)


def _value(declared: Any, indexes: list[int] | None) -> Any:
    return declared if indexes is None else declared[tuple(indexes)].item()


def _record_array(part: Any) -> Any:
    if not isinstance(part, list):
        return None if part is None else part.value
    values = [_record_array(entry) for entry in part]
    if hasattr(part, "values"):
        part.values = values
    return values


def _instantiation(variables: list[Any], result: Result) -> Any:
    from pycsp3.solvers.solver import Instantiation

    values, root = [x.value for x in variables], etree.Element("instantiation")
    root.set("type", "optimum" if result.status == "OPTIMUM FOUND" else "solution")
    if result.cost is not None:
        root.set("cost", str(result.cost))
    etree.SubElement(root, "list").text = " ".join(x.id for x in variables)
    etree.SubElement(root, "values").text = " ".join(map(str, values))
    text = etree.tostring(root, pretty_print=True, encoding="unicode").strip()
    return Instantiation(root, variables, values, text)
