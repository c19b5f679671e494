"""binPacking, with one condition for all the used bins or one per bin."""

from __future__ import annotations

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import View
from xsolve.flatten.builder import Builder, check_magnitude, view
from xsolve.flatten.expressions import require, variable, views
from xsolve.flatten.membership import restrict
from xsolve.flatten.registry import RULES, decompose
from xsolve.flatten.rewriting import meets
from xsolve.model.constraints import BinLoads, BinPacking
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Var, call

#: With more bins than this beyond the number of items, loads are stated per item, not per bin.
MAX_SPARE_BINS = 2000


@RULES.on(BinPacking)
def flatten_bin_packing(b: Builder, c: BinPacking) -> None:
    if not c.bins:
        return
    items = [variable(b, term) for term in c.bins]
    low, high = min(b.bounds(x)[0] for x in items), max(b.bounds(x)[1] for x in items)
    # An upper limit that some used bin meets suits the empty ones too.
    upper = c.condition.op in ("le", "lt")
    if high - low > len(items) + MAX_SPARE_BINS or min(c.sizes) < (0 if upper else 1):
        require(b, decompose(b, c))
        return
    loads = [_new_load(b, c.sizes, c.condition) for _ in range(low, high + 1)]
    for load in loads:
        test = meets(load, c.condition)
        require(b, test if upper else call("or", call("eq", load, 0), test))
    _add_loads(b, items, c.sizes, loads, low)


@RULES.on(BinLoads)
def flatten_bin_loads(b: Builder, c: BinLoads) -> None:
    if not c.conditions or min(c.sizes, default=0) < 0:
        require(b, decompose(b, c))
        return
    loads = []
    for condition in c.conditions:
        op, operand = condition
        if op == "eq" and not isinstance(operand, Domain):
            loads.append(variable(b, operand))
        else:
            loads.append(_new_load(b, c.sizes, condition))
            require(b, meets(loads[-1], condition))
    _add_loads(b, [variable(b, term) for term in c.bins], c.sizes, loads, c.start)


def _new_load(b: Builder, sizes: tuple[int, ...], condition: Condition) -> Var:
    op, operand = condition
    most = sum(sizes)
    if op in ("le", "lt") and isinstance(operand, int):
        most = max(0, min(most, operand))
    return b.new_var(Domain.between(0, most))


def _add_loads(
    b: Builder, items: list[Var], sizes: tuple[int, ...], loads: list[Var], start: int
) -> None:
    check_magnitude(2 * sum(sizes))
    bins = Domain.between(start, start + len(loads) - 1)
    merged: dict[View, int] = {}
    for item, size in zip(items, sizes, strict=True):
        restrict(b, item, bins)
        if size:
            x = view(item)
            merged[x] = merged.get(x, 0) + size
    b.add(flat.BinPacking(tuple(merged), tuple(merged.values()), views(b, loads), start))
    require(b, call("eq", call("add", *loads), sum(sizes)))
