"""Which constraints of a flat model are counted, and by what."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from xsolve.engine.store import Store
from xsolve.flat.atoms import are_true
from xsolve.flat.constraints import AllDifferent, Automaton, Cardinality, Table, Views
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison
from xsolve.search.heuristics.densities.alldifferent import AllDifferentCounter
from xsolve.search.heuristics.densities.automata import AutomatonCounter
from xsolve.search.heuristics.densities.cardinality import CardinalityCounter
from xsolve.search.heuristics.densities.sums import SumCounter
from xsolve.search.heuristics.densities.tables import TableCounter
from xsolve.util.halting import polled

#: The values and cells that one counter may read, and that all of them may.
MAX_SIZE, MAX_TOTAL = 2_000_000, 50_000_000
#: What any counter adds to the total, so that there are at most 100,000.
OVERHEAD = 500


def counters_for(flat: FlatModel, store: Store) -> list[Any]:
    counters, total = [], 0
    for kind, constraint, scope, cells in polled(_candidates(flat)):
        size = cells + sum(map(store.count, scope))
        if not scope or size > MAX_SIZE or any(map(store.wide, scope)):
            continue
        total += size + OVERHEAD
        if total > MAX_TOTAL:
            break
        counters.append(kind(store, constraint))
    return [counter for counter in counters if counter.room <= MAX_SIZE]


def _candidates(flat: FlatModel) -> Iterator[tuple[Any, object, Views, int]]:
    """A kind of counter, its constraint and scope, and the cells that it reads besides."""
    for c in flat.constraints:
        if isinstance(c, Table):
            yield TableCounter, c, c.scope, c.tuples.size
        elif isinstance(c, Automaton):
            yield AutomatonCounter, c, c.scope, len(c.scope) * len(c.arcs)
        elif isinstance(c, AllDifferent):
            yield AllDifferentCounter, c, c.xs, 0
        elif isinstance(c, Cardinality):
            yield CardinalityCounter, c, c.xs, 0
    rows = flat.linears
    for row in rows.keep_rows(are_true(rows.guard) & (rows.op != Comparison.NE)):
        yield SumCounter, row, tuple(row.terms), 0
