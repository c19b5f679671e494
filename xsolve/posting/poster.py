"""A network that is being filled from a flat model, and the record of how it was filled.

Every change to the network is a *step*. Steps can be recorded and replayed on other networks, which
then derive nothing again and share the indexes of the tables.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xsolve.engine.arena import Arena
from xsolve.engine.network import Network
from xsolve.flat.atoms import Atom, View, at_least, at_most, variable_of, view_of
from xsolve.flat.constraints import Automaton, SomeConstraint, Table
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import AtomRows, Linears
from xsolve.flat.width import is_wide
from xsolve.model.domain import Domain
from xsolve.options import Options
from xsolve.posting.rows import BATCH, post_clauses, post_inequalities
from xsolve.propagators.fitter import Resource
from xsolve.propagators.member import confine
from xsolve.util.dispatch import Handlers
from xsolve.util.halting import poll, polled

T = TypeVar("T")
#: Posts a prepared table or automaton on these views.
Plan = Callable[["Poster", list[View]], None]
#: By the id of an array of the flat model, and by how it is used.
Plans = dict[tuple[object, ...], Plan]
#: The origin of the constraint, a function that changes a poster's network, and its arguments.
Step = tuple[int, Callable[..., None], tuple[Any, ...]]

#: How each kind of flat constraint is posted: `handler(constraint, poster)`.
PROPAGATORS = Handlers()


class Poster:
    """Variable i of the flat model is variable i of the store. Posting's own come after them."""

    def __init__(
        self, flat: FlatModel, options: Options, network: Network, earlier: Poster | None = None
    ) -> None:
        """`earlier` has made the first variables, and perhaps posted on them: see `addition.py`."""
        self.options, self.network, self.store = options, network, network.store
        self.flat = flat
        #: The resources that search should ask where a task fits.
        self.resources: list[Resource] = earlier.resources if earlier else []
        self.domains: list[Domain] = earlier.domains if earlier else []
        #: The domain that each variable's bitset was laid out for.
        self.layouts: list[Domain] = earlier.layouts if earlier else []
        #: The equations that define posting's own variables, each by its last term.
        self.partial_sums = Linears.of([])
        self.plans: Plans = {}
        #: It owns the tables' indexes, which may outlive this network.
        self.index_arena = Arena()
        self._own_indexes: dict[Any, Any] = {}
        self._ranked: dict[Domain, NDArray[np.int64]] = {}
        self._steps: list[Step] | None = None

    def once(self, key: Hashable, post: Callable[[], T]) -> T:
        """The flat model's first poster calls `post`. Later ones replay its steps instead, and
        get the same result. They must have taken the same steps before."""
        is_first = False

        def record() -> tuple[list[Step], T]:
            nonlocal is_first
            is_first, self._steps = True, []
            result = post()
            steps, self._steps = self._steps, None
            return steps, result

        steps, result = self.flat.derived.get(key, record)
        for first in polled(range(0, 0 if is_first else len(steps), BATCH)):
            for self.network.origin, change, arguments in steps[first : first + BATCH]:
                change(self, *arguments)
        return result

    def _take(self, change: Callable[..., None], *arguments: Any) -> None:
        if self._steps is not None:
            self._steps.append((self.network.origin, change, arguments))
        change(self, *arguments)

    # The steps

    def make_variables(self) -> None:
        """Makes those of the flat model that the store does not have yet."""
        flat = self.flat
        listed: set[View] = set()
        indexed: set[View] = set()
        for c in polled(flat.constraints):
            (indexed if isinstance(c, Table | Automaton) else listed).update(c.listed())
        domains = flat.domains[len(self.domains) :]
        layouts, views = domains.copy(), range(view_of(len(self.domains)), 2 * len(flat.domains), 2)
        for k, x in enumerate(views):
            # Alike layouts let the members of a group share the index of their tuples.
            initial = flat.initial_domains[x >> 1]
            if x in indexed and not is_wide(initial.size, len(initial.ranges)):
                layouts[k] = initial
        self._take(_add_variables, domains, layouts, [x in indexed or x in listed for x in views])

    def new_variable(self, domain: Domain) -> View:
        self._take(_add_variables, (domain,), (domain,), (False,))
        return view_of(len(self.domains) - 1)

    def post(self, kind: Callable[..., Any], *arguments: Any) -> None:
        """Posts the propagator `kind(store, *arguments)`, which must not change its arguments."""
        self._take(_add_propagator, kind, *arguments)

    def post_resource(self, kind: Callable[..., Resource], *arguments: Any) -> None:
        """As `post`, for a resource that search should ask where a task fits."""
        self._take(_add_resource, kind, *arguments)

    def post_indexed(self, kind: Callable[..., Any], views: list[View], index: Any) -> None:
        """As `post`, for a table whose index is in `index_arena`."""
        self._take(_add_indexed, kind, views, index)

    def post_clause(self, atoms: list[Atom]) -> None:
        self._take(_call_on_network, Network.post_clause, atoms)

    def post_clauses(self, rows: AtomRows) -> None:
        self._take(_call_on_network, post_clauses, rows)

    def post_inequalities(self, rows: Linears) -> None:
        self._take(_call_on_network, post_inequalities, rows)

    def note_partial_sums(self, rows: Linears) -> None:
        self._take(setattr, "partial_sums", rows)

    def fail(self) -> None:
        self.post_clause([])

    # What the rules of posting read

    def domain(self, x: View) -> Domain:
        """The values that the store gave a plain view: if it is wide, a whole interval."""
        domain = self.domains[variable_of(x)]
        return Domain.between(domain.min, domain.max) if self.store.wide(x) else domain

    def layout(self, x: View) -> Domain:
        return self.layouts[variable_of(x)]

    def ranked_values(self, x: View) -> NDArray[np.int64]:
        """The value of each rank of a view that has a bitset."""
        if self.layout(x) not in self._ranked:
            self._ranked[self.layout(x)] = np.array(self.store.ranked_values(x), np.int64)
        return self._ranked[self.layout(x)]

    def of_kind(self, kind: type[SomeConstraint]) -> list[SomeConstraint]:
        return self._kinds[kind]

    @cached_property
    def _kinds(self) -> dict[type, list[Any]]:
        kinds = defaultdict(list)
        for c in self.flat.constraints:
            kinds[type(c)].append(c)
        return kinds


def _add_variables(
    p: Poster, domains: list[Domain], layouts: list[Domain], are_listed: list[bool]
) -> None:
    store = p.store
    for domain, layout, is_listed in zip(domains, layouts, are_listed, strict=True):
        x = store.new_variable(layout, is_listed)
        if layout is not domain:
            confine(store, x, domain.ranges)
        elif len(domain.ranges) > 1 and store.wide(x):
            for (_, end), (start, _) in pairwise(domain.ranges):
                p.network.post_clause([at_most(x, end), at_least(x, start)])
        if x % BATCH == 0:
            poll()
    p.domains += domains
    p.layouts += layouts


def _add_propagator(p: Poster, kind: Callable[..., Any], *arguments: Any) -> None:
    p.network.post(kind(p.store, *arguments))


def _add_resource(p: Poster, kind: Callable[..., Resource], *arguments: Any) -> None:
    p.resources.append(kind(p.store, *arguments))
    p.network.post(p.resources[-1])


def _add_indexed(p: Poster, kind: Callable[..., Any], views: list[View], index: Any) -> None:
    if index not in p._own_indexes:
        p._own_indexes[index] = index.with_scratch(p.store)
    p.network.post(kind(p.store, views, p._own_indexes[index]))


def _call_on_network(p: Poster, function: Callable[[Network, T], None], argument: T) -> None:
    function(p.network, argument)
