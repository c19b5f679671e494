"""The flat constraints whose propagators need no preparation."""

from __future__ import annotations

from xsolve.flat import constraints as flat
from xsolve.flatten.rules.scheduling import MANY_RECTANGLES
from xsolve.posting.poster import PROPAGATORS, Poster
from xsolve.propagators.at_most import AtMost
from xsolve.propagators.boxes import Boxes
from xsolve.propagators.channel import Inverse
from xsolve.propagators.circuit_connectivity import Connected
from xsolve.propagators.circuit_subtours import NoSubtour
from xsolve.propagators.element import Element, ElementBounds
from xsolve.propagators.lex import LexLess
from xsolve.propagators.maximum import Maximum
from xsolve.propagators.member import Member
from xsolve.propagators.parity import GaussJordan
from xsolve.propagators.precedence import Precedes
from xsolve.propagators.product import Product

#: Entries with more values than this, and than twice the list's length, are taken for quantities
#: such as times and costs, and are read by their bounds.
MAX_BY_VALUE = 128
#: The search for connectivity is recursive, and quadratic in memory.
MAX_CONNECTED = 2048


@PROPAGATORS.on(flat.Member)
def _member(c: flat.Member, p: Poster) -> None:
    if inside := c.allowed & p.domain(c.x):
        p.post(Member, c.x, inside.ranges, c.guard)
    else:
        p.post_clause([~c.guard])


@PROPAGATORS.on(flat.Product)
def _product(c: flat.Product, p: Poster) -> None:
    p.post(Product, c.x, c.y, c.z)


@PROPAGATORS.on(flat.Maximum)
def _maximum(c: flat.Maximum, p: Poster) -> None:
    p.post(Maximum, list(c.operands), c.result)


@PROPAGATORS.on(flat.Element)
def _element(c: flat.Element, p: Poster) -> None:
    store = p.store
    entries = {i: x for i, x in zip(c.positions, c.entries, strict=True) if store.has(c.index, i)}
    size = min(max(map(store.count, entries.values())), store.count(c.value))
    most = max(MAX_BY_VALUE, 2 * len(entries))
    by_value = size <= most and not any(map(store.wide, [c.value, *entries.values()]))
    p.post((Element if by_value else ElementBounds), c.index, entries, c.value)


@PROPAGATORS.on(flat.AtMost)
def _at_most(c: flat.AtMost, p: Poster) -> None:
    p.post(AtMost, list(c.atoms), c.limit, c.offset)


@PROPAGATORS.on(flat.Lex)
def _lex(c: flat.Lex, p: Poster) -> None:
    p.post(LexLess, list(c.xs), list(c.ys), c.strict)


@PROPAGATORS.on(flat.Precedence)
def _precedence(c: flat.Precedence, p: Poster) -> None:
    p.post(Precedes, list(c.xs), c.sooner, c.later)


@PROPAGATORS.on(flat.Channel)
def _channel(c: flat.Channel, p: Poster) -> None:
    p.post(Inverse, list(c.xs), c.x_start, list(c.ys), c.y_start)


@PROPAGATORS.on(flat.Circuit)
def _circuit(c: flat.Circuit, p: Poster) -> None:
    p.post(NoSubtour, list(c.successors), c.start)
    if len(c.successors) <= MAX_CONNECTED:
        p.post(Connected, list(c.successors), c.start)


@PROPAGATORS.on(flat.Parity)
def _parity(c: flat.Parity, p: Poster) -> None:
    p.post(GaussJordan, list(c.atoms), list(zip(c.rows, c.odd, strict=True)))


@PROPAGATORS.on(flat.Boxes)
def _boxes(c: flat.Boxes, p: Poster) -> None:
    post = p.post_resource if c.n_axes == 2 and len(c.origins) > 2 * MANY_RECTANGLES else p.post
    post(Boxes, list(c.origins), list(c.lengths), c.n_axes, c.zero_ignored)
