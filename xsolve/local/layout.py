"""The arrays that a graph reads, and the steps that make them from its terms."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsolve.engine.arena import Arena
from xsolve.flat.atoms import (
    EQ,
    GE,
    Integers,
    Mask,
)
from xsolve.flat.rows import offsets
from xsolve.local.graph import ENTRY, LINEAR, LOOKUP, PRODUCT, TALLY
from xsolve.util.halting import poll

#: See `graph.pxd`.
TERM = np.dtype([("node", "i4"), ("op", "i4"), ("value", "i8"), ("coefficient", "i8")])
PRODUCT_ENTRY = np.dtype([("target", "i4"), ("third", "i4"), ("coefficient", "i8")])
MATRIX = np.dtype([("cells", np.intp), ("offset", "i8"), ("strides", "i8", 2)], align=True)
NODE = np.dtype(
    [(name, "i8") for name in ("total", "value", "low", "high")]
    + [(name, "f8") for name in ("penalty", "weight", "slope")]
    + [("saved", "i8"), ("function", np.intp), ("next", "i4"), ("depth", "i4")]
    + [(name, "i4") for name in ("edges", "equal_edges", "bound_edges", "end_edges")]
    + [(name, "i4") for name in ("terms", "end_terms", "spans", "end_spans", "place")],
    align=True,
)

#: No value and no sum is larger, so that adding a few of them cannot overflow.
MAX_MAGNITUDE = 2**60
#: Up to here, floating point is exact. Products and inlined sums must stay below it.
MAX_EXACT = 2**50

Terms: TypeAlias = NDArray[np.void]
Floats: TypeAlias = NDArray[np.float64]


class UnsuitableError(Exception):
    """One of the model's constraints is too large for local search, or its numbers are."""


class Layout(NamedTuple):
    arena: Arena  # owns the memory of the functions
    nodes: NDArray[np.void]
    terms: NDArray[np.void]  # by target
    edges: NDArray[np.void]  # the same, by source
    products: NDArray[np.void]
    spans: Integers
    constants: Integers
    functions: dict[int, Any]
    #: The nodes of the defined variables, each after those that it reads.
    defined: Integers
    matrices: NDArray[np.void]
    cells: list[Integers]  # that they point to
    #: By node: its terms have been added to the one sum that read it, so no edge leads to it.
    is_inlined: Mask


def packed(second: Any, third: Any) -> Any:
    """The value of a PRODUCT or a LOOKUP."""
    return second * (np.int64(1) << 32) + third


def unpacked(values: Integers) -> tuple[Integers, Integers]:
    return values >> 32, values & 0xFFFFFFFF


def slopes_of(targets: Integers, terms: Terms, low: Integers, high: Integers) -> Floats:
    """1 over what a typical move adds to each total, so that penalties are alike in size."""
    widths = (high.astype(float) - low)[terms["node"]]
    steps = np.where(terms["op"] == LINEAR, np.sqrt(widths), widths > 0)
    steps *= np.abs(terms["coefficient"])
    moving = steps > 0
    logs = np.bincount(targets[moving], np.log(steps[moving]), len(low))
    return np.exp(-logs / np.maximum(np.bincount(targets[moving], minlength=len(low)), 1))


def inline_sums(
    targets: Integers, terms: Terms, constants: Integers, is_safe: Mask, reach: Floats
) -> tuple[Mask, Integers, Terms]:
    """A sum that is never clamped, and is read only by one other sum, hands that sum its terms.

    That saves a node for each term of a long sum of products or of lookups. The inlined node keeps
    a copy of its terms, from which its value can be computed when it is wanted. Updates the
    constants, and returns the inlined nodes with the new targets and terms.
    """
    count, ops, sources = len(constants), terms["op"], terms["node"]
    others = unpacked(terms["value"][ops == PRODUCT]), unpacked(terms["value"][ops == LOOKUP])
    n_readers = np.bincount(np.concatenate([sources, *others[0], others[1][0]]), minlength=count)
    is_sum = np.bincount(targets[ops < TALLY], minlength=count) > 0
    links = (ops == LINEAR) & (is_safe & is_sum & (n_readers == 1))[sources]
    hosts, factors = np.arange(count), np.ones(count)
    hosts[sources[links]], factors[sources[links]] = targets[links], terms["coefficient"][links]
    is_inlined = hosts != np.arange(count)
    while is_inlined[hosts].any():
        factors = np.clip(factors * factors[hosts], -MAX_EXACT, MAX_EXACT)
        hosts = hosts[hosts]
    added = np.bincount(hosts, np.abs(factors) * (reach + 1) * is_inlined)
    if not links.any() or added.max() >= MAX_EXACT:
        return np.zeros(count, bool), targets, terms
    scales = factors.astype(np.int64)
    np.add.at(constants, hosts[is_inlined], (scales * constants)[is_inlined])
    live, copied = terms[~links], is_inlined[targets]
    live["coefficient"] *= scales[targets[~links]]
    all_targets = np.concatenate([hosts[targets[~links]], targets[copied]])
    return is_inlined, all_targets, np.concatenate([live, terms[copied]])


def edges_of(
    nodes: NDArray[np.void], targets: Integers, terms: Terms, is_live: Mask
) -> tuple[Terms, NDArray[np.void]]:
    """The edges of the live terms, and their products. Also tells each node where its edges are."""
    is_fixed, ops = nodes["low"] == nodes["high"], terms["op"]
    products, lookups = is_live & (ops == PRODUCT), is_live & (ops == LOOKUP)
    plain = is_live & ~products
    turned = terms[lookups]
    seconds, matrices = unpacked(turned["value"])
    turned["value"], turned["node"] = packed(turned["node"], matrices ^ 1), seconds
    runs, firsts, entries = _product_edges(targets[products], terms[products], is_fixed)
    edges = np.concatenate([terms[plain], turned, runs])
    targets = np.concatenate([targets[plain], targets[lookups], firsts])
    ops = edges["op"]
    indexes = terms["node"][nodes["terms"][targets[ops == ENTRY]]]
    edges["coefficient"][ops == ENTRY] = indexes
    moving = ~is_fixed[edges["node"]] | (ops == TALLY)
    lists = (3 * edges["node"].astype(np.int64) + (ops == EQ) + 2 * (ops == GE))[moving]
    edges["node"] = targets
    edges = edges[moving]
    first = offsets(np.bincount(lists, minlength=3 * len(nodes)))
    for k, name in enumerate(("edges", "equal_edges", "bound_edges", "end_edges")):
        nodes[name] = first[k::3][: len(nodes)]
    poll()
    return edges[np.lexsort((edges["value"], 16 * lists + edges["op"]))], entries


def _product_edges(
    targets: Integers, terms: Terms, is_fixed: Mask
) -> tuple[Terms, Integers, NDArray[np.void]]:
    """The edges by source, the number of each one's first product, and the products.

    Of the two other factors, the second node is the one that stands in more products, so that few
    edges are needed. A constant serves best of all.
    """
    factors = np.array([terms["node"], *unpacked(terms["value"])])
    uses = np.where(is_fixed, factors.size, np.bincount(factors.ravel(), minlength=len(is_fixed)))
    moving = ~is_fixed[factors]
    a, b = (np.roll(factors, shift, axis=0)[moving] for shift in (1, 2))
    keys = packed(factors[moving], np.where(uses[a] >= uses[b], a, b))
    entries = np.empty(len(keys), PRODUCT_ENTRY)
    entries["third"] = np.where(uses[a] >= uses[b], b, a)
    entries["target"] = np.broadcast_to(targets, factors.shape)[moving]
    entries["coefficient"] = np.broadcast_to(terms["coefficient"], factors.shape)[moving]
    order = np.lexsort((entries["target"], keys))
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sources, seconds = unpacked(keys[order[firsts]])
    edges = np.empty(len(firsts), TERM)
    edges["node"], edges["op"], edges["value"] = sources, PRODUCT, packed(seconds, 0)
    edges["coefficient"] = np.diff(firsts, append=len(keys))
    return edges, firsts, entries[order]
