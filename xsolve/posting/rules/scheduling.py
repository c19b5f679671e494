"""noOverlap and cumulative."""

from __future__ import annotations

from itertools import combinations

from xsolve.engine.atoms import EQ
from xsolve.model.constraints import Cumulative, NoOverlap
from xsolve.model.domain import Domain
from xsolve.model.terms import Term, Var, call
from xsolve.posting.arithmetic import view
from xsolve.posting.builder import Builder
from xsolve.posting.disjunctions import check_horizon
from xsolve.posting.expressions import require, variable
from xsolve.posting.registry import rule
from xsolve.posting.reification import definition
from xsolve.posting.resources import (
    REIFIED,
    Demand,
    Task,
    affords_booleans,
    is_loose,
    post_cumulative,
    post_profile,
    post_unary,
    reify_orders,
)
from xsolve.propagators.boxes import Boxes

#: An origin and a length per axis.
Box = list[tuple[Var, Var]]


@rule(Cumulative)
def post_cumulative_constraint(b: Builder, c: Cumulative) -> None:
    op, operand = c.condition
    demands = [
        Demand(*(variable(b, term) for term in task))
        for task in zip(c.origins, c.lengths, c.heights, strict=True)
    ]
    for demand, length in zip(demands, c.lengths, strict=True):
        _record_task(b, demand.start, length)
    if op in ("le", "lt") and all(b.bounds(demand.height)[0] >= 0 for demand in demands):
        assert not isinstance(operand, Domain)
        post_cumulative(b, demands, variable(b, operand if op == "le" else call("sub", operand, 1)))
    else:
        require(b, definition(c, b))


def _record_task(b: Builder, start: Var, length: Term) -> None:
    if b.store.count(view(start)) > 1:
        b.tasks.setdefault(start, length)


@rule(NoOverlap)
def post_no_overlap(b: Builder, c: NoOverlap) -> None:
    boxes = [
        [(variable(b, x), variable(b, length)) for x, length in zip(origin, lengths, strict=True)]
        for origin, lengths in zip(c.origins, c.lengths, strict=True)
    ]
    if len(boxes) < 2:
        return
    if len(boxes[0]) > 1:
        _post_boxes(b, boxes, c.zero_ignored)
        return
    for box, lengths in zip(boxes, c.lengths, strict=True):
        _record_task(b, box[0][0], lengths[0])
    post_unary(b, [Task(*box[0], b.true) for box in boxes], c.zero_ignored)


def _post_boxes(b: Builder, boxes: list[Box], zero_ignored: bool) -> None:
    n_axes = len(boxes[0])
    sides = [side for box in boxes for side in box]
    negative = any(b.bounds(length)[0] < 0 for _, length in sides)
    loose = any(is_loose(b, *side) for side in sides)
    if negative or (not loose and affords_booleans(b, len(boxes), 2 * n_axes * REIFIED)):
        for first, second in combinations(boxes, 2):
            _post_relative_positions(b, first, second, zero_ignored)
    else:
        origins, lengths = [view(x) for x, _ in sides], [view(length) for _, length in sides]
        check_horizon(b, list(zip(origins, lengths, strict=True)))
        b.post(Boxes(b.store, origins, lengths, n_axes, zero_ignored))
    if n_axes == 2 and len(boxes) > 2 and not negative:
        _post_projection(b, boxes)
        _post_projection(b, [box[::-1] for box in boxes])


def _post_relative_positions(b: Builder, first: Box, second: Box, zero_ignored: bool) -> None:
    ways = [(view(length), EQ, 0) for _, length in first + second] if zero_ignored else []
    for side, facing in zip(first, second, strict=True):
        ways += reify_orders(b, *side, *facing)
    b.clause(ways)


def _post_projection(b: Builder, rectangles: list[Box]) -> None:
    """The rectangles that cross a vertical line fit between the lowest side and the highest."""
    bottom = min(b.bounds(y)[0] for _, (y, _) in rectangles)
    top = variable(b, call("max", *(call("add", y, height) for _, (y, height) in rectangles)))
    demands = [Demand(x, width, height) for (x, width), (_, height) in rectangles]
    post_profile(b, demands, variable(b, call("sub", top, bottom)))
    b.finishers.append(lambda: _bound_ends(b, [side for _, side in rectangles]))


def _bound_ends(b: Builder, sides: list[tuple[Var, Var]]) -> None:
    """Copies each `origin + length <= k` to the variable of that sum: bounds would not find it."""
    for origin, length in sides:
        limit = b.cache.get(("sum at most", *sorted([view(origin), view(length)])))
        if limit is not None:
            require(b, call("le", variable(b, call("add", origin, length)), limit))
