"""The facts that a certificate may take from a constraint, and the naming of their subterms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from xsolve.checker.formulas import beats, cost_terms, formula, normal, occurrences, total
from xsolve.model import constraints as kinds
from xsolve.model.constraints import Constraint
from xsolve.model.domain import Domain
from xsolve.model.instance import Objective
from xsolve.model.terms import Condition, Expr, Term, Var, call

#: A formula or a constraint, with its terms in normal form.
Part: TypeAlias = "Term | Constraint"


def parts(c: Constraint) -> list[Part]:
    """Each holds whenever the constraint does. A certificate names them by their places."""
    guards = [test for term in c.open_terms() for test in _nonzero_divisors(term)]
    return _normal_parts([*_consequences(c), *guards])


def objective_parts(objective: Objective, bound: Sequence[int] | None) -> list[Part]:
    """The cost is defined, and beats the bound if there is one. That part comes first."""
    guards = [test for term in cost_terms(objective) for test in _nonzero_divisors(term)]
    return [normal(test) for test in (1 if bound is None else beats(objective, bound), *guards)]


def _normal_parts(found: list[Part]) -> list[Part]:
    return [each for part in found for each in _conjuncts(map_terms(part, normal))]


def _nonzero_divisors(term: Term) -> Iterator[Term]:
    if type(term) is Expr:
        for arg in term.args:
            if type(arg) is Expr:
                yield from _nonzero_divisors(arg)
        if term.op in ("div", "mod") and (type(term.args[1]) is not int or term.args[1] == 0):
            yield call("ne", term.args[1], 0)
        elif term.op == "pow" and (type(term.args[1]) is not int or term.args[1] < 0):
            yield call("or", call("ne", term.args[0], 0), call("ge", term.args[1], 0))


def _conjuncts(test: Part) -> Iterator[Part]:
    if type(test) is Expr and test.op == "and":
        for arg in test.args:
            yield from _conjuncts(arg)
    else:
        yield test


def _consequences(c: Constraint) -> Iterator[Part]:
    if type(c) is kinds.Meta and c.op == "and":
        for inner in c.constraints:
            yield from _consequences(inner)
    elif type(c) is kinds.ElementMatrix:
        yield c
        yield from _by_cell_number(c)
    elif type(c) is kinds.Cardinality and _has_distinct_values(c):
        yield from _with_counts(c)
    elif _stays_whole(c) or (test := formula(c)) is None:
        yield c
    else:
        if type(c) is kinds.NoOverlap:
            yield c
            yield from _projections(c)
        yield test


def _has_distinct_values(c: kinds.Cardinality) -> bool:
    return len({value for value in c.values if type(value) is int}) == len(c.values)


def _stays_whole(c: Constraint) -> bool:
    """Of the kinds that have a formula."""
    if type(c) is kinds.Element:
        return c.rank == "any" and c.condition.op == "eq"
    if type(c) is kinds.NValues:
        return c.condition.op in ("ge", "gt")
    return type(c) is kinds.AllDifferent


def _by_cell_number(c: kinds.ElementMatrix) -> Iterator[Part]:
    """An element of a rectangular matrix is one of the list of its cells."""
    if len(widths := set(map(len, c.matrix))) == 1:
        (width,) = widths
        yield call("le", c.row_start, c.row, c.row_start + len(c.matrix) - 1)
        yield call("le", c.column_start, c.column, c.column_start + width - 1)
        cells = tuple(cell for row in c.matrix for cell in row)
        number = call("add", call("mul", width, c.row), c.column)
        first = width * c.row_start + c.column_start
        yield from _consequences(kinds.Element(cells, number, c.condition, first))


def _with_counts(c: kinds.Cardinality) -> Iterator[Part]:
    """Each range of occurrences gives way to the count itself, which a certificate can name."""
    counts: list[Term] = []
    for value, occurs in zip(c.values, c.occurs, strict=True):
        if not isinstance(occurs, Domain):
            counts.append(occurs)
        elif occurs.size == 1:
            counts.append(occurs.min)
        else:
            counts.append(occurrences(c.terms, [value]))
            yield call("le", occurs.min, counts[-1], occurs.max) if occurs else 0
    yield replace(c, occurs=tuple(counts))


def _projections(c: kinds.NoOverlap) -> Iterator[Part]:
    """The rectangles that cross a line fit between the lowest side and the highest."""
    for along, across in ((0, 1), (1, 0)) if c.origins and len(c.origins[0]) == 2 else ():
        origins, bottoms = (tuple(box[axis] for box in c.origins) for axis in (along, across))
        lengths, heights = (tuple(box[axis] for box in c.lengths) for axis in (along, across))
        if all(
            (type(h) is int and h >= 0) or (type(h) is Var and h.domain.min >= 0) for h in heights
        ):
            top = Expr("max", tuple(map(total, zip(bottoms, heights, strict=True))))
            room = call("sub", top, Expr("min", bottoms))
            yield kinds.Cumulative(origins, lengths, heights, Condition("le", room))


def map_terms(part: Part, image: Callable[[Term], Term]) -> Part:
    """The part with each of its outermost expressions replaced by its image."""

    def visit(item: Any) -> Any:
        if type(item) is Expr:
            return image(item)
        if type(item) is tuple:
            return tuple(map(visit, item))
        if type(item) is Condition:
            return Condition(item.op, visit(item.operand))
        if type(item) is kinds.IntensionGroup:
            return kinds.Meta("and", tuple(map(visit, item.members())))
        if isinstance(item, Constraint) and Expr in map(type, item.open_terms()):
            return replace(item, **{name: visit(held) for name, held in vars(item).items()})
        return item

    return visit(part)


class Definitions:
    """Knows which term each defined variable stands for, however that term is spelt.

    Two terms have one *shape* if they are the same once the defined variables are written out.
    """

    def __init__(self) -> None:
        self.terms: dict[Var, Term] = {}
        self._shapes: dict[object, object] = {}

    def add(self, variable: Var, term: Term) -> None:
        self.terms[variable] = term
        self._shapes[variable] = self._rewrite(term, {})[0]

    def named(self, part: Part, variables: Iterable[Var]) -> Part:
        """The part with these defined variables in the place of the terms that they stand for."""
        names = {self._shapes[variable]: variable for variable in variables}
        return map_terms(part, lambda term: self._rewrite(term, names)[1]) if names else part

    def _rewrite(self, term: Term, names: dict[object, Var]) -> tuple[object, Term]:
        if type(term) is not Expr:
            return self._shapes.get(term, term), term
        shapes, args = zip(*[self._rewrite(arg, names) for arg in term.args], strict=True)
        shape = self._shapes.setdefault((term.op, *shapes), object())
        return shape, names.get(shape) or Expr(term.op, args)
