"""A network that is being filled from a flat model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import singledispatch
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xsolve.engine.network import Network
from xsolve.flat.atoms import View, at_least, at_most, variable_of, view_of
from xsolve.flat.constraints import Automaton, FlatConstraint, SomeConstraint, Table
from xsolve.flat.model import FlatModel
from xsolve.flat.width import is_wide
from xsolve.model.domain import Domain
from xsolve.options import Options
from xsolve.propagators.fitter import Resource
from xsolve.propagators.lazy_timetable import LazyTimetable
from xsolve.propagators.member import confine
from xsolve.util.halting import polled

#: Posts a prepared table or automaton on these views.
Plan = Callable[[list[View]], None]


class Poster:
    """Variable i of the flat model is variable i of the store. Posting's own come after them."""

    def __init__(
        self, flat: FlatModel, options: Options, network: Network, earlier: Poster | None = None
    ) -> None:
        """`earlier` has made the first variables, and perhaps posted on them: see `addition.py`."""
        self.options, self.network, self.store = options, network, network.store
        self.flat = flat
        #: Those that search should ask where a task fits.
        self.resources: list[Resource] = earlier.resources if earlier else []
        self.domains: list[Domain] = earlier.domains if earlier else []
        #: The domain that each variable's bitset was laid out for.
        self.layouts: list[Domain] = earlier.layouts if earlier else []
        #: By the id of an array of the flat model, and by how it is used.
        self.plans: dict[tuple[object, ...], Plan] = {}
        self._ranked: dict[Domain, NDArray[np.int64]] = {}
        self._kinds: dict[type, list[Any]] = defaultdict(list)
        listed: set[View] = set()
        indexed: set[View] = set()
        for c in polled(flat.constraints):
            self._kinds[type(c)].append(c)
            (indexed if isinstance(c, Table | Automaton) else listed).update(c.listed())
        for i in range(len(self.domains), len(flat.domains)):
            x, domain, initial = view_of(i), flat.domains[i], flat.initial_domains[i]
            # Alike layouts let the members of a group share the index of their tuples.
            alike = x in indexed and not is_wide(initial.size, len(initial.ranges))
            self.new_variable(domain, initial if alike else domain, x in indexed or x in listed)

    def new_variable(
        self, domain: Domain, layout: Domain | None = None, listed: bool = False
    ) -> View:
        layout = layout or domain
        x = self.store.new_variable(layout, listed)
        self.domains.append(domain)
        self.layouts.append(layout)
        if layout is not domain:
            confine(self.store, x, domain.ranges)
        elif len(domain.ranges) > 1 and self.store.wide(x):
            for (_, end), (start, _) in pairwise(domain.ranges):
                self.network.post_clause([at_most(x, end), at_least(x, start)])
        return x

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

    def post(self, propagator: Any) -> None:
        self.network.post(propagator)

    def post_lazily(self, tasks: list[tuple[View, int, View, View]], limit: View) -> None:
        self.resources.append(LazyTimetable(self.store, tasks, limit))
        self.post(self.resources[-1])

    def of_kind(self, kind: type[SomeConstraint]) -> list[SomeConstraint]:
        return self._kinds[kind]

    def fail(self) -> None:
        self.network.post_clause([])


@singledispatch
def post_constraint(c: FlatConstraint, p: Poster) -> None:
    """Each class of flat constraint registers how it is posted."""
    raise NotImplementedError(type(c))
