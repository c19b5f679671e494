"""The rows that each kind of flat constraint implies. A kind with no rule is left out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import UNBOUNDED, Atom, are_true, atom_array, equals, pack
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linears, offsets
from xsolve.flatten.disequalities import disequalities
from xsolve.model.constraints.tables import STAR
from xsolve.model.domain import Domain
from xsolve.relaxation.builder import MAX_HIDDEN, Builder, Ranges, Step, Sum
from xsolve.relaxation.columns import VALUE, value
from xsolve.util.dispatch import Handlers
from xsolve.util.halting import polled

MAX_TUPLES = 1000  # of a table that needs a hidden column for each
MAX_ARCS = 5000  # of an automaton's layered graph, each of which has a hidden column
MAX_LISTED = 50  # values of a variable, where literals are only one way to describe it
MAX_ARITY = 10  # of a table whose pairs of columns are compared
MAX_SQUARED = 1 << 28  # the magnitude of a variable whose square gets cuts

#: A column of a table and its value; another column, and the values that this rules out there.
Conflict = tuple[int, int, int, list[int]]
#: `handler(builder, constraint)` writes its rows. Schedules have a relaxation of their own.
RULES = Handlers(
    *(flat.Parity, flat.DistinctLists, flat.NValues, flat.Lex, flat.Precedence),
    *(flat.Disjunctive, flat.Cumulative, flat.Boxes),
)


def relax_rows(b: Builder, model: FlatModel) -> None:
    b.add_table(Ranges.of(model.clauses.start, model.clauses.atoms, 1, 1, UNBOUNDED))
    b.add_table(Ranges.of(model.at_most_ones.start, model.at_most_ones.atoms, 1, -UNBOUNDED, 1))
    linears = model.linears.keep_rows(model.linears.op != Comparison.NE)
    always = are_true(linears.guard)
    rows = linears.keep_rows(always)
    low = np.where(rows.op == Comparison.EQ, rows.constant, -UNBOUNDED)
    values = atom_array(rows.view, VALUE, 0)
    b.add_table(Ranges.of(rows.start, values, rows.coefficient, low, rows.constant))
    _relax_guarded(b, linears.keep_rows(~always))
    rows = linears.keep_rows(~always & (linears.op == Comparison.EQ))
    _relax_guarded(b, replace(rows, coefficient=-rows.coefficient, constant=-rows.constant))


def _relax_guarded(b: Builder, rows: Linears) -> None:
    """sum + M * guard <= constant + M, where the sum can exceed the constant by M."""
    most = rows.total(rows.term_bounds(b.flat.low, b.flat.high)[1])
    items = np.insert(atom_array(rows.view, VALUE, 0), rows.start[:-1], rows.guard)
    coefficients = np.insert(rows.coefficient, rows.start[:-1], most - rows.constant)
    table = Ranges.of(offsets(rows.sizes + 1), items, coefficients, -UNBOUNDED, most)
    b.add_table(table.keep_rows(most > rows.constant))


@RULES.on(flat.AtMost)
def relax_at_most(b: Builder, c: flat.AtMost) -> None:
    if b.affords(len(c.atoms)):
        b.add([*((atom, 1) for atom in c.atoms), (value(c.limit), -1)], None, c.offset)


@RULES.on(flat.Member)
def relax_member(b: Builder, c: flat.Member) -> None:
    inside, outside = b.domain(c.x) & c.allowed, b.domain(c.x) - c.allowed
    if inside.size <= min(outside.size, MAX_LISTED):
        b.add([(c.guard, 1), *((equals(c.x, v), -1) for v in inside)], None, 0)
    elif outside.size <= MAX_LISTED:
        b.add([(c.guard, 1), *((equals(c.x, v), 1) for v in outside)], None, 1)


@RULES.on(flat.Product)
def relax_product(b: Builder, c: flat.Product) -> None:
    """McCormick's envelope: (x - p)(y - q) has a known sign at each corner (p, q) of the bounds."""
    for i, p in enumerate(b.bounds(c.x)):
        for j, q in enumerate(b.bounds(c.y)):
            terms = [(value(c.z), 1), (value(c.x), -q), (value(c.y), -p)]
            b.add(terms, *((-p * q, None) if i == j else (None, -p * q)))
    wide = min(b.domain(c.x).size, b.domain(c.z).size) > 2
    if c.x == c.y != c.z and wide and max(map(abs, b.bounds(c.x))) < MAX_SQUARED:
        b.add([(value(c.x), 1), (value(c.z), 1)], None, None)  # so that each has a column
        b.squares.append((c.x, c.z))


@RULES.on(flat.Maximum)
def relax_maximum(b: Builder, c: flat.Maximum) -> None:
    for x in c.operands:
        b.add([(value(c.result), 1), (value(x), -1)], 0, None)
    # It passes the largest minimum by no more than all the operands pass their own.
    lows = [b.bounds(x)[0] for x in c.operands]
    b.add(
        [(value(c.result), 1), *((value(x), -1) for x in c.operands)], None, max(lows) - sum(lows)
    )


@RULES.on(flat.Element)
def relax_element(b: Builder, c: flat.Element) -> None:
    cases = [(equals(c.index, k), x) for k, x in zip(c.positions, c.entries, strict=True)]
    if not b.affords(8 * len(cases)):
        return
    result, (low, high) = value(c.value), b.bounds(c.value)
    b.add([(result, 1), *((chosen, -b.bounds(x)[0]) for chosen, x in cases)], 0, None)
    b.add([(result, 1), *((chosen, -b.bounds(x)[1]) for chosen, x in cases)], None, 0)
    for chosen, x in cases:
        least, most = b.bounds(x)
        if least < most:
            b.add([(result, 1), (value(x), -1), (chosen, high - least)], None, high - least)
            b.add([(result, -1), (value(x), 1), (chosen, most - low)], None, most - low)


@RULES.on(flat.Table)
def relax_table(b: Builder, c: flat.Table) -> None:
    """One selector for each tuple: the value of a variable that tells the tuples apart, if any."""
    if not c.positive or not b.affords(2 * c.tuples.size):
        return
    whole = np.flatnonzero((c.tuples != STAR).all(axis=0))
    scope, tuples = [c.scope[k] for k in whole], c.tuples[:, whole]
    if len(scope) < 2:
        return
    b.room -= tuples.size // 8  # even if nothing comes of it
    for k, x in enumerate(scope):
        lows, highs = np.array(b.domain(x).ranges).T
        ranges = np.searchsorted(lows, tuples[:, k], "right") - 1
        tuples = tuples[(ranges >= 0) & (tuples[:, k] <= highs[ranges])]
    columns = tuples.T.tolist()
    key = next((k for k, column in enumerate(columns) if len(set(column)) == len(column)), None)
    if key is not None:
        selectors = [equals(scope[key], v) for v in columns[key]]
    elif len(tuples) <= min(MAX_TUPLES, MAX_HIDDEN - len(b.meanings)):
        rows = sorted(set(zip(*columns, strict=True)))
        selectors = [b.new_hidden(list(map(equals, scope, row))) for row in rows]
        columns = list(zip(*rows, strict=True))
    else:
        return
    if key is None or len(selectors) < b.domain(scope[key]).size:
        b.add(((selector, 1) for selector in selectors), 1, 1)
    for k, x in enumerate(scope):
        if k == key:
            continue
        selection = list(zip(selectors, columns[k], strict=True))
        if key is None and b.domain(x).size <= MAX_LISTED:
            for v in b.domain(x):
                b.add([(equals(x, v), -1), *((s, 1) for s, w in selection if w == v)], 0, 0)
        else:
            b.add([(value(x), -1), *selection], 0, 0)
            b.selections.setdefault(x, []).append(selection)


def relax_conflicts(b: Builder, model: FlatModel) -> None:
    """The pairs of values that are ruled out by `!=`, and by the tables that get no selectors."""
    for x, y, _ in polled(disequalities(model.linears)[1]):
        common = b.domain(x) & b.domain(y)
        for v in common if common.size <= MAX_LISTED and b.affords(2 * common.size) else ():
            b.add([(equals(x, v), 1), (equals(y, v), 1)], None, 1)
    known: dict[tuple[object, ...], list[Conflict]] = {}
    for c in polled(model.constraints):
        if not isinstance(c, flat.Table) or not b.affords(1) or len(c.scope) > MAX_ARITY:
            continue
        domains = list(map(b.domain, c.scope))
        key = id(c.tuples), c.positive, *domains
        if key not in known:
            b.room -= c.tuples.size // 8
            known[key] = list(_conflicts(c, domains))
        for i, v, j, values in known[key]:
            terms = [equals(c.scope[i], v), *(equals(c.scope[j], w) for w in values)]
            b.add(((atom, 1) for atom in terms), None, 1)


def _conflicts(c: flat.Table, domains: list[Domain]) -> Iterator[Conflict]:
    if not ((c.tuples == STAR).any() if c.positive else len(c.scope) == 2):
        return
    matches = {
        k: (column == list(domains[k])) | (column == STAR)
        for k, column in enumerate(c.tuples.T[:, :, None])
        if domains[k].size <= MAX_LISTED
    }
    for i, j in combinations(matches, 2):
        listed = matches[i].T.astype(np.float32) @ matches[j] > 0
        values = np.array(list(domains[j]))
        for v, forbidden in zip(domains[i], listed != c.positive, strict=True):
            if forbidden.any():
                yield i, v, j, values[forbidden].tolist()


@RULES.on(flat.Automaton)
def relax_automaton(b: Builder, c: flat.Automaton) -> None:
    """A unit of flow through the layered graph (Côté, Gendron and Rousseau, "Modeling the Regular
    Constraint with Integer Programming")."""
    size = len(c.scope) * len(c.arcs)
    if not b.flat.objective or not b.affords(size) or len(b.meanings) >= MAX_HIDDEN:
        return
    b.room -= size // 8  # even if nothing comes of it
    layers = _layers(b, c)
    if not 0 < sum(map(len, layers)) <= min(MAX_ARCS, MAX_HIDDEN - len(b.meanings)):
        return
    entering: dict[int, Sum] = {}
    for position, (x, arcs) in enumerate(zip(c.scope, layers, strict=True)):
        balances, entering = entering, defaultdict(list)
        takers: dict[int, Sum] = {v: [(equals(x, v), -1)] for v in b.domain(x)}
        for source, label, target in arcs:
            flow = b.new_hidden(Step(c, position, (source, label, target)))
            takers[label].append((flow, 1))
            entering[target].append((flow, 1))
            if position:
                balances[source].append((flow, -1))
        for terms in (*takers.values(), *balances.values()):
            b.add(terms, 0, 0)


def _layers(b: Builder, c: flat.Automaton) -> list[list[tuple[int, ...]]]:
    """By position, the arcs that are on some path from the start to a final state."""
    arcs = sorted(set(map(tuple, c.arcs.tolist())))
    layers, states = [], {c.start}
    for x in c.scope:
        domain = b.domain(x)
        layers.append([arc for arc in arcs if arc[0] in states and arc[1] in domain])
        states = {target for _, _, target in layers[-1]}
    states &= c.finals
    for layer in reversed(layers):
        layer[:] = [arc for arc in layer if arc[2] in states]
        states = {source for source, _, _ in layer}
    return layers


@RULES.on(flat.AllDifferent)
def relax_all_different(b: Builder, c: flat.AllDifferent) -> None:
    literals = sum(b.domain(x).size for x in c.xs)
    # With many more values than variables, a fractional point always finds room.
    if literals > len(c.xs) * max(4 * len(c.xs), MAX_LISTED) or not b.affords(4 * literals):
        return
    takers: dict[int, Sum] = defaultdict(list)
    for x, offset in zip(c.xs, c.offsets, strict=True):
        for v in b.domain(x):
            takers[v + offset].append((equals(x, v), 1))
    permutation = len(takers) == len(c.xs) and not c.excepted
    for v, terms in takers.items():
        if v not in c.excepted and (len(terms) > 1 or permutation):
            b.add(terms, 1 if permutation else None, 1)


@RULES.on(flat.Cardinality)
def relax_cardinality(b: Builder, c: flat.Cardinality) -> None:
    if b.affords(3 * len(c.xs) * len(c.values)):
        for v, count in zip(c.values, c.counts, strict=True):
            terms = [(equals(x, v), 1) for x in c.xs if v in b.domain(x)]
            b.add([*terms, (value(count), -1)], 0, 0)


@RULES.on(flat.BinPacking)
def relax_bin_packing(b: Builder, c: flat.BinPacking) -> None:
    if b.affords(3 * len(c.items) * len(c.loads)):
        for k, load in enumerate(c.loads, c.start):
            terms = [(equals(x, k), size) for x, size in zip(c.items, c.sizes, strict=True)]
            b.add([*terms, (value(load), -1)], 0, 0)


@RULES.on(flat.Channel)
def relax_channel(b: Builder, c: flat.Channel) -> None:
    if b.affords(6 * len(c.xs) * len(c.ys)):
        low = 0 if len(c.xs) == len(c.ys) else None
        for i, x in enumerate(c.xs, c.x_start):
            for j, y in enumerate(c.ys, c.y_start):
                b.add([(equals(x, j), 1), (equals(y, i), -1)], low, 0)


@RULES.on(flat.Circuit)
def relax_circuit(b: Builder, c: flat.Circuit) -> None:
    """Its allDifferent gives the degrees, and subtours are cut off as they appear."""
    n = len(c.successors)
    if b.affords(n * n):
        arcs: list[Atom] = [equals(x, c.start + j) for x in c.successors for j in range(n)]
        b.add(((arc, 1) for arc in arcs), None, None)  # so that each has a column
        b.circuits.append(pack(arcs).reshape(n, n))
