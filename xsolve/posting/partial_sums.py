"""For learning, posts a long sum over variables for runs of its terms.

Learned clauses can then speak of a run's total, which is shorter and covers every way to reach it.
"""

from __future__ import annotations

from math import gcd

from xsolve.flat.atoms import TRUE, View, plain
from xsolve.flat.model import maxima, minima
from xsolve.flat.rows import Comparison, Linear, Linears, Terms, concatenate, extent, magnitude
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.posting.poster import Poster
from xsolve.util.halting import polled

#: A sum of more terms than this is cut into runs of so many.
LONG_SUM = 8
RUN = 4


def shorten(p: Poster, rows: Linears, objective: View | None) -> Linears:
    """Rows that say the same. The objective stays out of the runs, since search fixes it last."""
    long = rows.sizes > LONG_SUM
    if long.any():
        # A row that any one term can break has reasons of one atom.
        least, greatest = map(rows.total, rows.term_bounds(minima(p.domains), maxima(p.domains)))
        long &= (least < rows.constant) & (rows.constant < greatest)
    if not long.any():
        return rows
    runs = Runs(p, None if objective is None else plain(objective))
    for row in polled(rows.keep_rows(long)):
        runs.add(row)
    p.note_partial_sums(Linears.of(runs.definitions))
    return concatenate([rows.keep_rows(~long), Linears.of(runs.rows)])


class Runs:
    def __init__(self, p: Poster, objective: View | None) -> None:
        self.p, self.objective = p, objective
        self.rows: list[Linear] = []
        #: The rows that define the totals, each after those of its own terms.
        self.definitions: list[Linear] = []
        self.totals: dict[tuple[tuple[View, int], ...], View] = {}

    def add(self, row: Linear) -> None:
        terms = row.terms
        size = magnitude(self.p.store.bounds, terms) + abs(row.constant)
        # The equation of a run has up to twice the magnitude of its terms.
        while len(terms) > LONG_SUM and 2 * size <= MAX_MAGNITUDE:
            terms = self._shorter(terms, row.origin)
        self.rows.append(row._replace(terms=terms))

    def _shorter(self, terms: Terms, origin: int) -> Terms:
        def span(x: View) -> int:
            low, high = self.p.store.bounds(x)
            return abs(terms[x]) * (high - low)

        # The widest term is the one that the row seems to define or to bound.
        apart = max(reversed(terms), key=span), self.objective
        shorter = {x: terms[x] for x in apart if x is not None and x in terms}
        items = [(x, a) for x, a in terms.items() if x not in shorter]
        for start in range(0, len(items), RUN):
            run = items[start : start + RUN]
            scale = gcd(*(a for _, a in run)) * (1 if run[0][1] > 0 else -1)
            shorter[self._total(tuple((x, a // scale) for x, a in run), origin)] = scale
        return shorter

    def _total(self, run: tuple[tuple[View, int], ...], origin: int) -> View:
        if len(run) == 1:
            return run[0][0]
        if run not in self.totals:
            domain = Domain.between(*extent(self.p.store.bounds, dict(run)))
            y = self.totals[run] = self.p.new_variable(domain)
            self.rows.append(Linear({**dict(run), y: -1}, Comparison.EQ, 0, TRUE, origin))
            self.definitions.append(self.rows[-1])
        return self.totals[run]
