"""Makes the objective one view to minimise, and tells search what that view is made of."""

from __future__ import annotations

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, View, are_true, is_opposite, plain, signed, variable_of
from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel, Objective
from xsolve.flat.rows import Comparison, Linear, Linears, Terms, extent, magnitude
from xsolve.model.domain import Domain
from xsolve.posting.poster import Poster
from xsolve.posting.problem import MAX_EXPANSION, Goal


def make_goal(p: Poster, flat: FlatModel, objective: Objective) -> tuple[Goal, Linears]:
    """Also gives the row, if one is needed, that ties the view to the terms."""
    terms, rows = objective.terms, []
    if list(map(abs, terms.values())) == [1]:
        view = signed(*next(iter(terms.items())))
    else:
        view = p.new_variable(Domain.between(*extent(p.store.bounds, terms)))
        # Search fixes the view last, to its best value, so it need only bound the sum.
        rows.append(Linear({**terms, view: -1}, Comparison.LE, 0))
    goal = Goal(view, objective, _cost_terms(terms, _definitions(flat)), expansion_of(flat))
    return goal, Linears.of(rows)


class Definitions:
    """An equation seems to define its widest term. The first one to do so counts."""

    def __init__(self, flat: FlatModel) -> None:
        rows = flat.linears
        rows = self.rows = rows.keep_rows((rows.op == Comparison.EQ) & are_true(rows.guard))
        least, greatest = rows.term_bounds(flat.low, flat.high)
        widest = greatest - least == rows.spread(rows.reduce(np.maximum, greatest - least))
        entries = rows.reduce(np.maximum, np.where(widest, np.arange(len(widest)), 0))
        self.row_of = dict(
            zip(rows.view[entries[::-1]].tolist(), reversed(range(len(rows))), strict=True)
        )

    def get(self, x: View) -> tuple[Terms, int]:
        """The terms and the total of the equation of a plain view; no terms if it has none."""
        if x not in self.row_of:
            return {}, 0
        rows, r = self.rows, self.row_of[x]
        span = slice(rows.start[r], rows.start[r + 1])
        terms = zip(rows.view[span].tolist(), rows.coefficient[span].tolist(), strict=True)
        return dict(terms), int(rows.constant[r])


@once_per_model
def _definitions(flat: FlatModel) -> Definitions:
    return Definitions(flat)


def _cost_terms(terms: Terms, definitions: Definitions) -> list[View]:
    """The views that the cost grows with, looking through the equations that define them."""
    found: list[View] = []
    pending = [signed(x, a) for x, a in terms.items()]
    seen = set(terms)
    for view in pending:
        equation, _ = definitions.get(plain(view))
        inputs = [x for x in equation if x not in seen]
        if inputs:
            sign = equation[plain(view)] * (1 if is_opposite(view) else -1)
            pending += [signed(x, sign * equation[x]) for x in inputs]
            seen.update(inputs)
        else:
            found.append(view)
    return found


@once_per_model
def expansion_of(flat: FlatModel) -> tuple[dict[View, int], int]:
    """The objective's sum, with each variable that stands for a total replaced by its own terms."""

    def bounds(x: View) -> tuple[int, int]:
        domain = flat.domains[variable_of(x)]
        return domain.min, domain.max

    assert flat.objective
    terms, constant, definitions = dict(flat.objective.terms), 0, _definitions(flat)
    pending = list(terms)
    replaced: set[View] = set()
    for x in pending:
        equation, total = definitions.get(x)
        if not equation or terms[x] % equation[x] or not replaced.isdisjoint(equation):
            continue
        if len(equation) > 2 and flat.domains[variable_of(x)].size <= 2:
            continue  # it only counts for something
        replaced.add(x)
        factor = terms[x] // equation[x]
        constant += factor * total
        pending += [y for y in equation if y not in terms]
        for y, a in equation.items():
            terms[y] = terms.get(y, 0) - factor * a
    if abs(constant) + 2 * magnitude(bounds, terms) > MAX_EXPANSION:
        return {}, -UNBOUNDED
    return {signed(x, a): abs(a) for x, a in terms.items() if a}, constant
