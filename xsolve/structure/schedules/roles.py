"""Guesses which variables are times, and which Booleans only switch comparisons on.

A wrong guess costs structure, never truth: whatever is then read from a constraint still follows
from that constraint.
"""

from __future__ import annotations

import numpy as np

from xsolve.flat.atoms import (
    TRUE,
    UNBOUNDED,
    Integers,
    Mask,
    are_opposite,
    are_true,
    variable_of,
    variables_of,
)
from xsolve.flat.constraints import Boxes, Cumulative, Disjunctive, FlatConstraint, Maximum, Table
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import NO_ORIGIN, AtomRows, Comparison, Linears
from xsolve.model.constraints.tables import STAR
from xsolve.structure.schedules.model import MAX_TIME
from xsolve.util.halting import poll, polled

#: A variable of a disjunction that spans more is a time, however much wider the others are.
MAX_MACHINES = 64
#: Times are followed through so many constraints in a row.
MAX_ROUNDS = 30


def find_times(flat: FlatModel) -> Mask:
    """The starts of tasks and the sides of disjunctions, then whatever is compared with a time."""
    rows, n = flat.linears, len(flat.domains)
    variables = variables_of(rows.view)
    # One more entry stands for no variable, at index -1.
    width = np.append(np.minimum(flat.high - flat.low, 1 << 30), 0)
    eligible = np.append((flat.low >= -MAX_TIME) & (flat.high <= MAX_TIME), False) & (width > 0)
    starts = list(flat.tasks)
    for c in flat.constraints:
        if isinstance(c, Boxes):
            starts += map(variable_of, c.origins[time_axis(flat, c) :: c.n_axes])
        if isinstance(c, Boxes | Disjunctive | Cumulative):
            eligible[list(map(variable_of, c.lengths))] = False

    def widest(coefficient: int) -> Integers:
        chosen = (rows.coefficient == coefficient) & eligible[variables]
        keys = rows.reduce(np.maximum, np.where(chosen, width[variables] * n + variables, -1), -1)
        return np.where(keys < 0, -1, keys % n)

    plus, minus = widest(1), widest(-1)
    disjunct = ~are_true(rows.guard) & (rows.op == Comparison.LE)
    spans = np.minimum(width[plus], width[minus]) * disjunct
    horizon = max(spans.max(initial=0), width[starts].max(initial=0))
    wide = spans > min(MAX_MACHINES, horizon // 2)
    is_time = np.zeros(n + 1, bool)
    is_time[starts] = is_time[plus[wide]] = is_time[minus[wide]] = True
    is_time &= eligible
    eligible &= width > 1
    links = [c for c in flat.constraints if isinstance(c, Maximum | Table)]
    for _ in range(MAX_ROUNDS if is_time.any() else 0):
        poll()
        count = np.count_nonzero(is_time)
        alone = rows.total(is_time[variables]) == 1
        sign = rows.total(rows.coefficient * is_time[variables]) * alone
        others = np.concatenate([minus[sign == 1], plus[sign == -1]])
        is_time[others[eligible[others]]] = True
        links = [c for c in polled(links) if not _follow(c, is_time, eligible)]
        if np.count_nonzero(is_time) == count:
            break
    return is_time[:n]


def _follow(c: FlatConstraint, is_time: Mask, eligible: Mask) -> bool:
    """Marks the times among its variables, if it has one. Returns whether it has."""
    scope = list(map(variable_of, c.views()))
    if not is_time[scope].any():
        return False
    if isinstance(c, Maximum):
        is_time[scope] |= eligible[scope]
    elif isinstance(c, Table) and eligible[scope[-1]] and is_hinge(c, is_time):
        is_time[scope[-1]] = True
    return True


def is_hinge(table: Table, is_time: Mask) -> bool:
    """Whether its last column is max(a time + what the other columns give, a constant).

    That is how a tardiness is tabulated.
    """
    rows, times = table.tuples, np.flatnonzero(is_time[list(map(variable_of, table.scope[:-1]))])
    if len(times) != 1 or not table.positive or len(rows) < 3 or rows.min() == STAR:
        return False
    x, y = rows[:, times[0]], rows[:, -1]
    cases = np.zeros(len(rows), np.int64)
    for column in np.delete(rows[:, :-1], times[0], axis=1).T:
        cases = np.unique(
            cases * len(rows) + np.unique(column, return_inverse=True)[1], return_inverse=True
        )[1]
    lags = np.full(len(rows), UNBOUNDED)
    np.minimum.at(lags, cases, y - x)
    return bool((y == np.maximum(x + lags[cases], y.min())).all())


def time_axis(flat: FlatModel, boxes: Boxes) -> int:
    """The axis with the most room."""
    origins = variables_of(np.array(boxes.origins)).reshape(-1, boxes.n_axes)
    return int((flat.high[origins] - flat.low[origins]).max(axis=0).argmax())


def find_switches(flat: FlatModel, is_time: Mask) -> tuple[Mask, Mask]:
    """The Booleans that guard linear rows, stand in clauses, and are no decision of a planner.

    The second mask has those that are true just when their one comparison is.
    """
    rows, n = flat.linears, len(flat.domains)
    variables, guarded = variables_of(rows.view), ~are_true(rows.guard)
    guard = variables_of(rows.guard["view"])
    side = are_opposite(rows.guard["view"])

    def by_guard(values: Integers | Mask, on_side: bool) -> Integers:
        totals, chosen = np.zeros(n, np.int64), guarded & (side == on_side)
        np.add.at(totals, guard[chosen], values[chosen])
        return totals

    elsewhere = np.zeros(n, bool)
    elsewhere[variables] = elsewhere[variables_of(flat.at_most_ones.atoms["view"])] = True
    elsewhere[[variable_of(x) for c in polled(flat.constraints) for x in c.views()]] = True
    elsewhere[list(map(variable_of, flat.objective.terms if flat.objective else ()))] = True
    candidate = (flat.high - flat.low == 1) & ~elsewhere & ~is_time

    # Sums of random numbers tell whether two sets of rows have the same terms, or opposite ones.
    hashed = rows.coefficient * np.random.default_rng(0).integers(1 << 40, size=n)[variables]
    is_le = rows.op == Comparison.LE
    signs = np.where(is_le, 1, np.where(rows.op == Comparison.EQ, 2, -2))
    whole = (rows.total(hashed) + 2 * rows.constant + is_le) * signs
    on, off = by_guard(guarded, False), by_guard(guarded, True)
    reified = (on == 1) & (off == 1) & (by_guard(whole, False) + by_guard(whole, True) == 0)

    timed = rows.total(is_time[variables]) > 0
    of_times = rows.total(hashed * is_time[variables])
    has_times = by_guard(timed, False) + by_guard(timed, True) > 0
    two_way = (on > 0) & (off > 0) & (by_guard(of_times, False) != by_guard(of_times, True))
    views = flat.clauses.atoms["view"]
    in_clause = np.zeros(2 * n, bool)
    in_clause[views] = True
    one_way = ((off == 0) & ~in_clause[1::2]) | ((on == 0) & ~in_clause[::2])
    switch = candidate & has_times & (two_way | one_way)
    # A condition, such as that two machines differ, stands beside such a switch.
    beside = flat.clauses.spread(flat.clauses.total(switch[variables_of(views)]) > 0)
    is_condition = np.zeros(n, bool)
    is_condition[variables_of(views[beside])] = True
    switch |= candidate & is_condition & ~has_times & (reified | (one_way & (on + off == 1)))
    return switch, switch & reified


def has_disjunctions(flat: FlatModel, is_time: Mask) -> bool:
    """Whether a switch or a clause may choose between two comparisons of times."""
    is_switch, is_reified = find_switches(flat, is_time)
    counts = flat.clauses.total(is_switch[variables_of(flat.clauses.atoms["view"])])
    return bool((is_switch & ~is_reified).any() or (counts > 1).any())


def without_restatements(
    flat: FlatModel, is_switch: Mask, is_reified: Mask
) -> tuple[AtomRows, Linears]:
    """The clauses and rows, less those that only spell out the pairs of a unary resource.

    They are most of a shop's flat model. They are known by their origin, which is a guess.
    """
    clauses, rows = flat.clauses, flat.linears
    lengths = np.zeros(len(flat.domains), np.int64)
    plain: list[int] = []
    others: list[int] = []
    for c in flat.constraints:
        if isinstance(c, Disjunctive) and c.redundant and c.origin != NO_ORIGIN:
            own = list(map(variable_of, c.lengths))
            is_plain = set(c.present) == {TRUE} and (flat.low[own] == flat.high[own]).all()
            (plain if is_plain else others).append(c.origin)
            lengths[list(map(variable_of, c.starts))] = flat.low[own]
    has_switch = clauses.total(is_switch[variables_of(clauses.atoms["view"])]) > 0
    clauses = clauses.keep_rows(~(has_switch & np.isin(clauses.origin, others)))
    # A longer gap than the task's length is a setup, which another constraint has added.
    gaps = rows.total(lengths[variables_of(rows.view)] * (rows.coefficient == 1))
    is_restated = np.isin(rows.origin, plain) & (rows.sizes == 2) & (rows.constant == -gaps)
    guard, guarded = variables_of(rows.guard["view"]), ~are_true(rows.guard)
    is_needed = ~is_switch
    is_needed[variables_of(clauses.atoms["view"])] = True
    is_needed[guard[guarded & ~is_reified[guard] & ~is_restated]] = True
    return clauses, rows.keep_rows(is_needed[guard] | ~guarded)
