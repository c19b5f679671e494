"""Reads the constraints that link positions and values."""

from __future__ import annotations

from collections.abc import Iterator

from xsolve.errors import InstanceError
from xsolve.model.constraints import (
    Channel,
    ChannelValue,
    Circuit,
    Constraint,
    Count,
    Element,
    ElementMatrix,
    ExtremumArg,
    Intension,
    Maximum,
    Minimum,
)
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Term, call
from xsolve.xcsp3.form import (
    Form,
)
from xsolve.xcsp3.terms import combine


def read_extremum(form: Form) -> Iterator[Constraint]:
    terms, maximum, start = form.some_terms("list"), form.node.tag == "maximum", form.start()
    if form.has("index"):
        at_index = Condition("eq", form.term("index"))
        yield ExtremumArg(terms, at_index, maximum, form.rank("index"), start, line=form.line)
    if form.has("condition") or not form.has("index"):
        yield (Maximum if maximum else Minimum)(terms, form.condition(), line=form.line)


def read_extremum_arg(form: Form) -> Iterator[Constraint]:
    terms, maximum = form.some_terms("list"), form.node.tag == "maximumArg"
    yield ExtremumArg(terms, form.condition(), maximum, form.rank(), form.start(), line=form.line)


def read_element(form: Form) -> Iterator[Constraint]:
    condition = form.condition() if form.has("condition") else Condition("eq", form.term("value"))
    if form.has("matrix"):
        indexes = form.terms("index")
        if len(indexes) != 2:
            raise InstanceError("<index> must hold a row and a column")
        row_start, column_start = (
            form.number(f"start{axis}Index", "matrix") for axis in ("Row", "Col")
        )
        yield ElementMatrix(
            form.matrix(),
            indexes[0],
            indexes[1],
            condition,
            row_start,
            column_start,
            line=form.line,
        )
        return
    terms, start = form.some_terms("list"), form.start()
    if form.has("index"):
        index, rank = form.term("index"), form.rank("index")
        yield Element(terms, index, condition, start, rank, line=form.line)
    elif condition.op == "eq" and not isinstance(condition.operand, Domain):
        yield Count(terms, (condition.operand,), Condition("ge", 1), line=form.line)
    else:
        yield Intension(combine("or", [_meets(term, condition) for term in terms]), line=form.line)


def _meets(term: Term, condition: Condition) -> Term:
    op, operand = condition
    if not isinstance(operand, Domain):
        return call(op, term, operand)
    ranges = [call("and", call("ge", term, a), call("le", term, b)) for a, b in operand.ranges]
    inside = combine("or", ranges) if ranges else call("in", term, call("set"))
    return inside if op == "in" else call("not", inside)


def read_channel(form: Form) -> Iterator[Constraint]:
    if form.has("value"):
        yield ChannelValue(
            form.some_terms("list"), form.term("value"), form.start(), line=form.line
        )
        return
    lists = form.parts("list")
    if len(lists) > 2:
        raise InstanceError("<channel> takes one list or two")
    xs = form.some_terms(lists[0])
    ys = form.some_terms(lists[1]) if len(lists) == 2 else xs
    if len(xs) > len(ys):
        raise InstanceError("the first list of <channel> is longer than the second")
    yield Channel(xs, ys, form.start(lists[0]), form.start(lists[-1]), line=form.line)


def read_circuit(form: Form) -> Iterator[Constraint]:
    size = form.term("size") if form.has("size") else None
    yield Circuit(form.some_terms("list"), form.start(), size, line=form.line)
