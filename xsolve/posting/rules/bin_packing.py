"""binPacking, with one condition for all the used bins or one per bin."""

from __future__ import annotations

from xsolve.model.constraints import BinLoads, BinPacking
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Var, call
from xsolve.posting.arithmetic import view
from xsolve.posting.builder import Builder, check_magnitude
from xsolve.posting.expressions import require, variable
from xsolve.posting.membership import restrict
from xsolve.posting.registry import rule
from xsolve.posting.reification import definition
from xsolve.posting.rewriting import meets
from xsolve.propagators.bin_packing import Pack

#: With more bins than this beyond the number of items, loads are stated per item, not per bin.
MAX_SPARE_BINS = 2000


@rule(BinPacking)
def post_bin_packing(b: Builder, c: BinPacking) -> None:
    if not c.bins:
        return
    items = [variable(b, term) for term in c.bins]
    low, high = min(b.bounds(x)[0] for x in items), max(b.bounds(x)[1] for x in items)
    # An upper limit that some used bin meets suits the empty ones too.
    upper = c.condition.op in ("le", "lt")
    if high - low > len(items) + MAX_SPARE_BINS or min(c.sizes) < (0 if upper else 1):
        require(b, definition(c, b))
        return
    loads = [_new_load(b, c.sizes, c.condition) for _ in range(low, high + 1)]
    for load in loads:
        test = meets(load, c.condition)
        require(b, test if upper else call("or", call("eq", load, 0), test))
    _post_loads(b, items, c.sizes, loads, low)


@rule(BinLoads)
def post_bin_loads(b: Builder, c: BinLoads) -> None:
    if not c.conditions or min(c.sizes, default=0) < 0:
        require(b, definition(c, b))
        return
    loads = []
    for condition in c.conditions:
        op, operand = condition
        if op == "eq" and not isinstance(operand, Domain):
            loads.append(variable(b, operand))
        else:
            loads.append(_new_load(b, c.sizes, condition))
            require(b, meets(loads[-1], condition))
    _post_loads(b, [variable(b, term) for term in c.bins], c.sizes, loads, c.start)


def _new_load(b: Builder, sizes: tuple[int, ...], condition: Condition) -> Var:
    op, operand = condition
    most = sum(sizes)
    if op in ("le", "lt") and isinstance(operand, int):
        most = max(0, min(most, operand))
    return b.new_var(Domain.between(0, most))


def _post_loads(
    b: Builder, items: list[Var], sizes: tuple[int, ...], loads: list[Var], start: int
) -> None:
    check_magnitude(2 * sum(sizes))
    bins = Domain.between(start, start + len(loads) - 1)
    merged: dict[int, int] = {}
    for item, size in zip(items, sizes, strict=True):
        restrict(b, item, bins)
        if size:
            x = view(_with_bitset(b, item, bins))
            merged[x] = merged.get(x, 0) + size
    b.post(Pack(b.store, merged, [view(load) for load in loads], start))
    require(b, call("eq", call("add", *loads), sum(sizes)))


def _with_bitset(b: Builder, item: Var, bins: Domain) -> Var:
    if not b.store.wide(view(item)):
        return item
    copy = b.new_var(b.domain(item) & bins, enumerable=True)
    require(b, call("eq", copy, item))
    return copy
