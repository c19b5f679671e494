"""Unary and cumulative resources: chooses ordering Booleans and propagators for their tasks."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

from xsolve.engine.atoms import EQ, GE, Fact, negate
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.terms import Var, call
from xsolve.posting.arithmetic import view
from xsolve.posting.builder import Builder, check_magnitude
from xsolve.posting.disjunctions import MAX_ROUNDS, check_horizon, disjunctions
from xsolve.posting.expressions import comparison
from xsolve.posting.linear import Relation, post_linear, reify_linear
from xsolve.propagators.cumulative import Overload, Timetable
from xsolve.propagators.disjunctive import Disjunctive

#: A constraint on more tasks or boxes than this has no ordering Booleans.
MAX_ORDERED = 64
#: What an instance may spend on them: 1 per pair of plain tasks, REIFIED per other precedence.
BOOLEAN_BUDGET = 100_000
REIFIED = 4


class Task(NamedTuple):
    start: Var
    length: Var
    present: Fact


class Demand(NamedTuple):
    start: Var
    length: Var
    height: Var


def affords_booleans(b: Builder, n: int, cost_per_pair: int) -> bool:
    """Whether to order all pairs of n tasks by Booleans. If so, they are charged to the budget."""
    return n <= MAX_ORDERED and _spend(b, cost_per_pair * n * (n - 1) // 2)


def _spend(b: Builder, cost: int) -> bool:
    spent = b.cache.get(("ordering",), 0) + cost
    if spent <= BOOLEAN_BUDGET:
        b.cache["ordering",] = spent
    return spent <= BOOLEAN_BUDGET


def is_loose(b: Builder, start: Var, length: Var) -> bool:
    """Whether a task's window is so wide that a cycle of orderings would be slow to refute."""
    low, high = b.bounds(start)
    return high - low > MAX_ROUNDS * max(b.bounds(length)[0], 1)


def _precedence(b: Builder, start: Var, length: Var, follower: Var) -> Relation:
    return comparison(b, "le", call("add", start, length), follower)


def reify_orders(b: Builder, x: Var, x_length: Var, y: Var, y_length: Var) -> list[Fact]:
    """The facts that x ends before y starts, and the converse."""
    before = reify_linear(b, _precedence(b, x, x_length, y))
    after = reify_linear(b, _precedence(b, y, y_length, x))
    if b.bounds(x_length)[0] + b.bounds(y_length)[0] > 0:
        # Bounds alone would find this out one length at a time.
        b.clause([negate(before), negate(after)])
    return [before, after]


def post_unary(b: Builder, tasks: list[Task], zero_ignored: bool) -> None:
    """The tasks that are present do not overlap."""
    if zero_ignored:
        tasks = [task for task in tasks if b.bounds(task.length) != (0, 0)]
    bounds = [b.bounds(task.length) for task in tasks]
    plain = all(0 < low == high for low, high in bounds) and all(t.present == b.true for t in tasks)
    if plain and len({task.start for task in tasks}) == len(tasks):
        if len(tasks) <= 2 or affords_booleans(b, len(tasks), 1):
            _post_clique(b, {view(t.start): low for t, (low, _) in zip(tasks, bounds, strict=True)})
            return
        pairwise = False
    elif any(low < (0 if zero_ignored else 1) for low, _ in bounds):
        # The propagator ignores a task that has no positive length.
        pairwise = True
    else:
        loose = any(is_loose(b, task.start, task.length) for task in tasks)
        pairwise = not loose and affords_booleans(b, len(tasks), 2 * REIFIED)
    for first, second in combinations(tasks if pairwise else [], 2):
        _keep_apart(b, first, second, zero_ignored)
    if len(tasks) > (2 if pairwise else 1):
        views = [(view(task.start), view(task.length), task.present) for task in tasks]
        check_horizon(b, [task[:2] for task in views])
        b.post(Disjunctive(b.store, views, pairwise))


def _post_clique(b: Builder, lengths: dict[int, int]) -> None:
    gathered = disjunctions(b)
    for (x, x_length), (y, y_length) in combinations(lengths.items(), 2):
        gathered.add(x, x_length, y, y_length)
    if len(lengths) > 2:
        gathered.stated.append(lengths)


def _keep_apart(b: Builder, first: Task, second: Task, zero_ignored: bool) -> None:
    (x, x_length, _), (y, y_length, _) = first, second
    excuses = [negate(first.present), negate(second.present)]
    if zero_ignored:
        excuses += [b.normal((view(task.length), EQ, 0)) for task in (first, second)]
    if set(excuses) == {b.false} and min(b.bounds(x_length) + b.bounds(y_length)) > 0:
        earlier = b.new_fact()
        post_linear(b, _precedence(b, x, x_length, y), earlier)
        post_linear(b, _precedence(b, y, y_length, x), negate(earlier))
    else:
        b.clause(excuses + reify_orders(b, x, x_length, y, y_length))


def post_cumulative(b: Builder, demands: list[Demand], limit: Var) -> None:
    """The load is never above the limit. Heights are not negative."""
    b.clause([(view(limit), GE, 0)])
    demands = [d for d in demands if b.bounds(d.length)[1] > 0 and b.bounds(d.height)[1] > 0]
    least, most = b.bounds(limit)
    if sum(b.bounds(d.height)[1] for d in demands) <= least:
        return
    exclusive = _post_incompatibilities(b, demands, most)
    if exclusive < len(demands) or any(b.bounds(d.height)[1] > least for d in demands):
        post_profile(b, demands, limit)


def _post_incompatibilities(b: Builder, demands: list[Demand], limit: int) -> int:
    """Keeps apart tasks too high to overlap. Returns how many of them exclude one another."""
    zero = Domain.between(0, 0)
    heights = {d: (b.domain(d.height) - zero).min for d in demands}
    ranked = [d for d in demands if b.bounds(d.length)[0] >= 0]
    ranked.sort(key=heights.__getitem__, reverse=True)
    size = min(len(ranked), 1)
    while size < len(ranked) and heights[ranked[size - 1]] + heights[ranked[size]] > limit:
        size += 1
    tasks = [Task(d.start, d.length, b.normal((view(d.height), GE, 1))) for d in ranked]
    post_unary(b, tasks[:size], True)
    # The lower tasks are compatible among themselves, but perhaps not with the highest.
    sure = [task.present == b.true and b.bounds(task.length)[0] > 0 for task in tasks]
    for j in range(size, len(tasks) if size <= MAX_ORDERED else 0):
        for i in range(size):
            if heights[ranked[i]] + heights[ranked[j]] <= limit:
                break
            (x, x_length, _), (y, y_length, _) = tasks[i], tasks[j]
            if sure[i] and sure[j] and x is not y and _spend(b, REIFIED):
                disjunctions(b).add(view(x), b.bounds(x_length)[0], view(y), b.bounds(y_length)[0])
    return size


def post_profile(b: Builder, demands: list[Demand], limit: Var) -> None:
    """The propagators of a cumulative resource, with no ordering Booleans."""
    tasks = [(view(d.start), view(d.length), view(d.height)) for d in demands]
    horizon = check_horizon(b, [task[:2] for task in tasks])
    height = sum(b.bounds(d.height)[1] for d in demands) + max(map(abs, b.bounds(limit)))
    check_magnitude(height)
    b.post(Timetable(b.store, tasks, view(limit)))
    if len(tasks) > 2 and 4 * horizon * height <= MAX_MAGNITUDE:
        b.post(Overload(b.store, tasks, view(limit)))
