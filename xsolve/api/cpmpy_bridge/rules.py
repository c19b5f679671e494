"""What each global constraint and function of CPMpy is in XCSP3.

A class that is not listed here, such as a user's own subclass, is decomposed by CPMpy.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions import globalconstraints as constraints
from cpmpy.expressions import globalfunctions as functions
from cpmpy.expressions.utils import flatlist, is_bool, is_num, is_star

from xsolve.flatten.decompositions.connectives import among
from xsolve.flatten.intervals import declared_interval
from xsolve.flatten.rewriting import weighted
from xsolve.model import constraints as model
from xsolve.model.constraints import Constraint, Intension
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.terms import Condition, Expr, Term, call

if TYPE_CHECKING:
    from xsolve.api.cpmpy_bridge.translation import Translator

Terms = tuple[Term, ...]
#: A constraint that lacks only the condition on the function's result, and that result's domain.
Function = tuple[partial[Any], Domain]


def integer(value: Any) -> int:
    if is_bool(value):
        return int(bool(value))
    if not is_num(value) or not -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE or value != int(value):
        raise NotSupportedError(f"xsolve takes integers below 2**62 in magnitude, not {value!r}")
    return int(value)


def _integers(values: Any) -> tuple[int, ...]:
    return tuple(map(integer, flatlist([values])))


# Functions that are operators of XCSP3.


def _division(op: str, t: Translator, dividend: Any, divisor: Any) -> Term:
    x, y = t.term(dividend), t.term(divisor)
    low, high = declared_interval(y)
    return call(op, x, t.guarded(y, call("ne", y, 0), 1) if low <= 0 <= high else y)


def _operator(op: str, t: Translator, *args: Any) -> Term:
    return Expr(op, t.terms(args))


OPERATIONS: dict[type, Callable[..., Term]] = {
    functions.Abs: partial(_operator, "abs"),
    functions.Division: partial(_division, "div"),
    functions.Maximum: partial(_operator, "max"),
    functions.Minimum: partial(_operator, "min"),
    functions.Modulo: partial(_division, "mod"),
    functions.Multiplication: partial(_operator, "mul"),
    functions.Power: partial(_operator, "pow"),
}


# Functions that are constraints of XCSP3.


def _index(t: Translator, expression: Any, length: int) -> Term:
    index = t.term(expression)
    low, high = declared_interval(index)
    if low >= 0 and high < length:
        return index
    return t.guarded(index, call("and", call("ge", index, 0), call("lt", index, length)), 0)


def _union(terms: Iterable[Term]) -> Domain:
    return Domain(map(declared_interval, terms))


def _element(t: Translator, array: Any, index: Any) -> Function:
    terms = t.terms(array)
    return partial(model.Element, terms, _index(t, index, len(terms))), _union(terms)


def _nd_element(t: Translator, array: Any, *indexes: Any) -> Function:
    """The last axis gives the columns of a matrix, and the other axes number its rows."""
    *shape, width = np.shape(array)
    cells = t.terms(flatlist(array))
    matrix = tuple(cells[start : start + width] for start in range(0, len(cells), width))
    *firsts, column = map(partial(_index, t), indexes, np.shape(array))
    strides = tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
    row = Expr("add", weighted(tuple(firsts), strides)) if len(firsts) > 1 else firsts[0]
    return partial(model.ElementMatrix, matrix, row, column), _union(cells)


def _count(terms: Terms, values: Terms) -> Function:
    return partial(model.Count, terms, values), Domain.between(0, len(terms))


def _n_values(terms: Terms, excepted: Iterable[int] = ()) -> Function:
    constraint = partial(model.NValues, terms, excepted=frozenset(excepted))
    return constraint, Domain.between(0, len(terms))


FUNCTIONS: dict[type, Callable[..., Function]] = {
    functions.Among: lambda t, xs, values: _count(t.terms(xs), _integers(values)),
    functions.Count: lambda t, xs, value: _count(t.terms(xs), (t.term(value),)),
    functions.Element: _element,
    functions.NDElement: _nd_element,
    functions.NValue: lambda t, *xs: _n_values(t.terms(xs)),
    functions.NValueExcept: lambda t, xs, value: _n_values(t.terms(xs), _integers(value)),
}


# Constraints. A rule gives a conjunction, or None to have CPMpy decompose this one.


def _with_exceptions(kind: Callable[..., Constraint], t: Translator, c: Any) -> list[Constraint]:
    terms, excepted = c.args
    return [kind(t.terms(terms), frozenset(_integers(excepted)))]


def _circuit(t: Translator, c: Any) -> list[Constraint]:
    """XCSP3 lets a node stay out of the circuit by being its own successor. CPMpy does not."""
    successors = t.terms(c.args)
    moves = [Intension(call("ne", x, node)) for node, x in enumerate(successors)]
    return [*moves, model.Circuit(successors)]


def _table(positive: bool, t: Translator, c: Any) -> list[Constraint]:
    terms, rows = c.args
    rows = np.asarray(rows)
    if rows.dtype.kind != "i" or np.abs(rows.astype(float)).max(initial=0) >= MAX_MAGNITUDE:
        cells = [model.STAR if is_star(cell) else integer(cell) for cell in rows.flat]
        rows = np.array(cells, np.int64).reshape(rows.shape)
    return [model.Extension(t.terms(terms), np.array(rows, np.int64), positive)]


def _automaton(
    terms: Terms, arcs: Iterable[tuple[Any, Any, Any]], start: Any, finals: Iterable[Any]
) -> list[Constraint]:
    numbers = {start: 0}

    def number(state: Any) -> int:
        return numbers.setdefault(state, len(numbers))

    transitions = tuple((number(a), integer(value), number(z)) for a, value, z in arcs)
    return [model.Regular(terms, transitions, 0, frozenset(map(number, finals)), len(numbers))]


def _regular(t: Translator, c: Any) -> list[Constraint]:
    terms, _, start, finals = c.args
    arcs = ((source, value, target) for (source, value), target in c.trans_dict.items())
    return _automaton(t.terms(terms), arcs, start, finals)


def _mdd(t: Translator, c: Any) -> list[Constraint]:
    arcs = (
        (node, value, target) for node, out in c.mapping.items() for value, target in out.items()
    )
    return _automaton(t.terms(c.args[0]), arcs, c.root_node, [c.sink_node])


class _Tasks:
    """What CPMpy requires of each task that is present, beyond the resource itself."""

    def __init__(self, starts: Terms, durations: Terms, ends: Terms | None, present: Terms) -> None:
        self.starts, self.durations, self.present = starts, durations, present
        self.conditions: list[Constraint] = []
        for i, end in enumerate(ends or ()):
            self._require(i, call("eq", call("add", starts[i], durations[i]), end))

    def non_negative(self, terms: Terms) -> Terms:
        """Requires that of the present tasks, and gives terms that are never negative."""
        clamped = list(terms)
        for i, term in enumerate(terms):
            if declared_interval(term)[0] < 0:
                self._require(i, call("ge", term, 0))
                clamped[i] = call("max", term, 0)
        return tuple(clamped)

    def zero_if_absent(self, terms: Terms) -> Terms:
        return weighted(terms, self.present)

    def _require(self, i: int, test: Term) -> None:
        present = self.present[i]
        self.conditions.append(Intension(test if present == 1 else call("imp", present, test)))


def _read_tasks(t: Translator, lists: Sequence[Any], present: Any) -> _Tasks:
    """The lists are the starts, the durations and perhaps the ends."""
    starts, durations, *ends = map(t.terms, lists)
    flags = (1,) * len(starts) if present is None else t.terms(present)
    return _Tasks(starts, durations, ends[0] if ends else None, flags)


def _cumulative(t: Translator, args: Sequence[Any], present: Any = None) -> list[Constraint]:
    *lists, demands, capacity = args
    tasks = _read_tasks(t, lists, present)
    lengths = tasks.non_negative(tasks.durations)
    heights = tasks.zero_if_absent(tasks.non_negative(t.terms(demands)))
    limit = Condition("le", t.term(capacity))
    return [*tasks.conditions, model.Cumulative(tasks.starts, lengths, heights, limit)]


def _no_overlap(t: Translator, args: Sequence[Any], present: Any = None) -> list[Constraint]:
    tasks = _read_tasks(t, args, present)
    lengths = tasks.zero_if_absent(tasks.non_negative(tasks.durations))
    return [*tasks.conditions, model.NoOverlap(tuple(zip(tasks.starts)), tuple(zip(lengths)))]


def _precedence(t: Translator, c: Any) -> list[Constraint] | None:
    terms, values = c.args[0], _integers(c.args[1])
    return [model.Precedence(t.terms(terms), values)] if len(set(values)) == len(values) else None


def _cardinality(t: Translator, c: Any) -> list[Constraint]:
    terms, values, occurs = map(t.terms, c.args)
    return [model.Cardinality(terms, values, occurs, bool(c.closed))]


def _ordered(op: str, t: Translator, c: Any) -> list[Constraint]:
    terms = t.terms(c.args)
    return [model.Ordered(terms, (0,) * (len(terms) - 1), op) if terms else Intension(1)]


def _lex(op: str, t: Translator, c: Any) -> list[Constraint]:
    lists = tuple(map(t.terms, c.args))
    return [model.Lex(lists, op)] if len(lists) > 1 else []


CONSTRAINTS: dict[type, Callable[[Translator, Any], Sequence[Constraint] | None]] = {
    constraints.AllDifferent: lambda t, c: [model.AllDifferent(t.terms(c.args))],
    constraints.AllDifferentExcept0: partial(_with_exceptions, model.AllDifferent),
    constraints.AllDifferentExceptN: partial(_with_exceptions, model.AllDifferent),
    constraints.AllEqual: lambda t, c: [model.AllEqual(t.terms(c.args))],
    constraints.AllEqualExceptN: partial(_with_exceptions, model.AllEqual),
    constraints.Circuit: _circuit,
    constraints.Cumulative: lambda t, c: _cumulative(t, c.args),
    constraints.CumulativeOptional: lambda t, c: _cumulative(t, c.args[:-1], c.args[-1]),
    constraints.Decreasing: partial(_ordered, "ge"),
    constraints.DecreasingStrict: partial(_ordered, "gt"),
    constraints.GlobalCardinalityCount: _cardinality,
    constraints.IfThenElse: lambda t, c: [Intension(Expr("if", t.terms(c.args)))],
    constraints.InDomain: lambda t, c: [Intension(among(t.term(c.args[0]), _integers(c.args[1])))],
    constraints.Increasing: partial(_ordered, "le"),
    constraints.IncreasingStrict: partial(_ordered, "lt"),
    constraints.Inverse: lambda t, c: [model.Channel(t.terms(c.args[0]), t.terms(c.args[1]))],
    constraints.LexChainLess: partial(_lex, "lt"),
    constraints.LexChainLessEq: partial(_lex, "le"),
    constraints.LexLess: partial(_lex, "lt"),
    constraints.LexLessEq: partial(_lex, "le"),
    constraints.MDD: _mdd,
    constraints.NegativeTable: partial(_table, False),
    constraints.NoOverlap: lambda t, c: _no_overlap(t, c.args),
    constraints.NoOverlapOptional: lambda t, c: _no_overlap(t, c.args[:-1], c.args[-1]),
    constraints.Precedence: _precedence,
    constraints.Regular: _regular,
    constraints.ShortTable: partial(_table, True),
    constraints.Table: partial(_table, True),
    constraints.Xor: lambda t, c: [Intension(Expr("xor", (*t.terms(c.args), 0)))],
}

#: CPMpy's names for all of the above.
NAMES = frozenset(
    """abs alldifferent alldifferent_except_0 alldifferent_except_n allequal allequal_except_n among
    circuit count cumulative cumulative_optional decreasing div element gcc increasing indomain
    inverse ite lex_chain_less lex_chain_lesseq lex_less lex_lesseq max mdd min mod mul nd_element
    negative_table no_overlap no_overlap_optional nvalue nvalue_except pow precedence regular
    short_table strictly_decreasing strictly_increasing table xor""".split()  # noqa: SIM905
)
