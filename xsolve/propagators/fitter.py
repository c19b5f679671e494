"""Tells search where a task fits, in resources too large to filter out all that does not."""

import cython
from cython.cimports.xsolve.engine.propagator import Propagator
from cython.cimports.xsolve.engine.store import Store
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, variable_of, view_of
from cython.cimports.xsolve.propagators.fitter import Role

from xsolve.flat.atoms import View


class Resource(Propagator):
    def starts(self) -> list[View]:
        """The plain view that starts each task."""
        raise NotImplementedError

    def fit(self, task: i32, v: i64, backward: cython.bint) -> i64:
        """The first value from v on at which the others leave room, or one past the bounds."""
        return v

    def partner(self, task: i32) -> i32:
        """A view that must be fixed as well before the task takes up room, or -1."""
        return -1


class Fitter:
    """Asks all the resources of a network."""

    def __init__(self, store: Store, resources: list[Resource]) -> None:
        self.store, self.n_vars, self.first = store, store.n_vars, store.arena.new_i32(store.n_vars)
        count: i32 = 1 + sum([len(resource.starts()) for resource in resources])
        self.roles = cython.cast(
            cython.pointer[Role], store.arena.zeros(count * cython.sizeof(Role))
        )
        for resource in resources:
            for task, x in enumerate(resource.starts()):
                count -= 1
                first = self.first + variable_of(x)
                self.roles[count] = Role(cython.cast(cython.p_void, resource), task, first[0])
                first[0] = count

    def fit(self, x: i32, v: i64, backward: cython.bint) -> i64:
        """The nearest value of a plain view that fits, if possible in this direction; or else v."""
        if variable_of(x) >= self.n_vars:
            return v
        self.last = variable_of(x)
        found = self.fit_towards(x, v, backward)
        if found == HUGE_INT:
            found = self.fit_towards(x, v, not backward)
        return v if found == HUGE_INT else found

    def fit_towards(self, x: i32, v: i64, backward: cython.bint) -> i64:
        k = self.first[variable_of(x)]
        while k > 0 and not self.store.halted:
            role = self.roles[k]
            found = cython.cast(Resource, role.resource).fit(role.task, v, backward)
            if found == v:
                k = role.next
                continue
            v = self.store.previous(x, found + 1) if backward else self.store.next(x, found - 1)
            if not -HUGE_INT < v < HUGE_INT:
                return HUGE_INT
            k = self.first[variable_of(x)]
        return v

    def unplaced(self) -> i32:
        """The variable to fix next, lest another task take the room that was just found; or -1."""
        k: i32 = self.first[self.last] if self.store.is_fixed(view_of(self.last)) else 0
        while k > 0:
            role = self.roles[k]
            y = cython.cast(Resource, role.resource).partner(role.task)
            if y >= 0 and not self.store.is_fixed(y):
                return variable_of(y)
            k = role.next
        return -1
