"""noOverlap and cumulative."""

from __future__ import annotations

from itertools import combinations

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import TRUE, equals
from xsolve.flatten.builder import Builder, Memo, view
from xsolve.flatten.disjunctions import check_horizon
from xsolve.flatten.expressions import require, variable, views
from xsolve.flatten.linear import SUM_LIMITS
from xsolve.flatten.registry import RULES, decompose
from xsolve.flatten.resources import (
    REIFIED,
    Demand,
    Task,
    affords_booleans,
    reify_orders,
    require_cumulative,
    require_profile,
    require_unary,
)
from xsolve.model.constraints import Cumulative, NoOverlap
from xsolve.model.domain import Domain
from xsolve.model.terms import Var, call

#: An origin and a length per axis.
Box = list[tuple[Var, Var]]

#: With more, search places a whole rectangle at a time, where there is room for it.
MANY_RECTANGLES = 128

#: For each (origin, length) whose sum is a variable: the constraint that made it.
_ENDS: Memo[tuple[Var, Var], int] = Memo()


@RULES.on(Cumulative)
def flatten_cumulative_constraint(b: Builder, c: Cumulative) -> None:
    op, operand = c.condition
    demands = [
        Demand(*(variable(b, term) for term in task))
        for task in zip(c.origins, c.lengths, c.heights, strict=True)
    ]
    _record_tasks(b, [demand.start for demand in demands])
    if op in ("le", "lt") and all(b.bounds(demand.height)[0] >= 0 for demand in demands):
        assert not isinstance(operand, Domain)
        require_cumulative(
            b, demands, variable(b, operand if op == "le" else call("sub", operand, 1))
        )
    else:
        require(b, decompose(b, c))


def _record_tasks(b: Builder, starts: list[Var]) -> None:
    b.tasks.update((start, None) for start in starts if b.domains.count(view(start)) > 1)


@RULES.on(NoOverlap)
def flatten_no_overlap(b: Builder, c: NoOverlap) -> None:
    boxes = [
        [(variable(b, x), variable(b, length)) for x, length in zip(origin, lengths, strict=True)]
        for origin, lengths in zip(c.origins, c.lengths, strict=True)
    ]
    if len(boxes) < 2:
        return
    if len(boxes[0]) > 1:
        _add_boxes(b, boxes, c.zero_ignored)
        return
    _record_tasks(b, [box[0][0] for box in boxes])
    require_unary(b, [Task(*box[0], TRUE) for box in boxes], c.zero_ignored)


def _add_boxes(b: Builder, boxes: list[Box], zero_ignored: bool) -> None:
    n_axes = len(boxes[0])
    sides = [side for box in boxes for side in box]
    negative = any(b.bounds(length)[0] < 0 for _, length in sides)
    if negative or affords_booleans(b, len(boxes), 2 * n_axes * REIFIED):
        for first, second in combinations(boxes, 2):
            _add_relative_positions(b, first, second, zero_ignored)
    else:
        origins, lengths = (views(b, each) for each in zip(*sides, strict=True))
        check_horizon(b, origins, lengths)
        b.add(flat.Boxes(origins, lengths, n_axes, zero_ignored))
    if n_axes == 2 and len(boxes) > 2 and not negative:
        _add_projection(b, boxes)
        _add_projection(b, [box[::-1] for box in boxes])


def _add_relative_positions(b: Builder, first: Box, second: Box, zero_ignored: bool) -> None:
    ways = [equals(view(length), 0) for _, length in first + second] if zero_ignored else []
    for side, facing in zip(first, second, strict=True):
        ways += reify_orders(b, *side, *facing)
    b.clause(ways)


def _add_projection(b: Builder, rectangles: list[Box]) -> None:
    """The rectangles that cross a vertical line fit between the lowest side and the highest."""
    bottom = min(b.bounds(y)[0] for _, (y, _) in rectangles)
    demands = [Demand(x, width, height) for (x, width), (_, height) in rectangles]
    if len(rectangles) > MANY_RECTANGLES:
        # Search would branch on variables for the ends, with no regard to where there is room.
        highest = max(b.bounds(y)[1] + b.bounds(height)[1] for _, (y, height) in rectangles)
        require_profile(b, demands, b.constant(highest - bottom))
        return
    top = variable(b, call("max", *(call("add", y, height) for _, (y, height) in rectangles)))
    require_profile(b, demands, variable(b, call("sub", top, bottom)))
    _ENDS.of(b).update((side, b.origin) for _, side in rectangles)


def bound_ends(b: Builder) -> None:
    """Copies each `origin + length <= k` to the variable of that sum: bounds would not find it."""
    for side, origin in _ENDS.of(b).items():
        b.origin = origin
        limit = SUM_LIMITS.of(b).get(tuple(sorted(map(view, side))))
        if limit is not None:
            require(b, call("le", variable(b, call("add", *side)), limit))
