"""Walks on the graph of variables and constraints: its connected components, and neighbourhoods."""

from typing import Any

import cython
import numpy as np
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.types import i32, i64, p_i32, p_i64
from cython.cimports.xsolve.structure.walks import CLists

from xsolve.structure.incidence import Incidence, Lists

MULTIPLIER = cython.declare(cython.ulonglong, 6364136223846793005)


@cython.cfunc
@cython.exceptval(check=True)
def in_c(arena: Arena, lists: Lists) -> CLists:
    start, items = arena.share(lists.start), arena.share(lists.items)
    return CLists(cython.cast(p_i64, start), cython.cast(p_i32, items))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def root_of(parents: p_i32, node: i32) -> i32:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


def connect(incidence: Incidence, variables: Any) -> tuple[Any, Any]:
    """Adds variables to an empty graph one by one, by union-find.

    Returns for each a number that stands for its component in the end, and the number of variables
    in its component just after it was added.
    """
    arena = Arena()
    constraints = in_c(arena, incidence.constraints)
    count: i32 = len(variables)
    order = arena.copy_i32(variables)
    # The nodes are the places in the order, and after them the constraints.
    parents = arena.copy_i32(np.arange(count + len(incidence.scopes.start)))
    sizes = arena.new_i32(count + len(incidence.scopes.start))
    results = np.zeros((2, count), np.int32)
    labels = cython.cast(p_i32, arena.share(results))
    with cython.nogil:
        for k in range(count):
            root: i32 = k
            sizes[k] = 1
            for entry in range(constraints.start[order[k]], constraints.start[order[k] + 1]):
                other = root_of(parents, count + constraints.items[entry])
                if other != root:
                    if sizes[other] > sizes[root]:
                        root, other = other, root
                    parents[other] = root
                    sizes[root] += sizes[other]
            labels[count + k] = sizes[root]
        for k in range(count):
            labels[k] = root_of(parents, k)
    return results[0], results[1]


@cython.final
@cython.cclass
class Walker:
    """Chooses connected variables to free. A walk costs in proportion to what it chooses."""

    arena: Arena
    scopes: CLists
    constraints: CLists
    outputs: CLists
    visited: p_i64  # by variable: the last walk that chose it
    expanded: p_i64  # by constraint: the last walk that chose its outputs
    walks: i64
    chosen_array: Any
    chosen: p_i32
    count: i32
    entries: i64  # of the chosen variables
    seed: cython.ulonglong

    def __init__(self, incidence: Incidence, outputs: Lists, seed: int) -> None:
        """A constraint's `outputs` are the variables that must be free if any of its others is."""
        arena = self.arena = Arena()
        self.scopes, self.outputs = in_c(arena, incidence.scopes), in_c(arena, outputs)
        self.constraints = in_c(arena, incidence.constraints)
        self.chosen_array = np.zeros(len(incidence.constraints.start), np.int32)
        self.chosen = cython.cast(p_i32, arena.share(self.chosen_array))
        self.visited = arena.new_i64(len(incidence.constraints.start))
        self.expanded = arena.new_i64(len(incidence.scopes.start))
        self.seed = seed % 2**64

    def walk(self, starts: list[int], size: i64) -> Any:
        """Variables near the starts, in increasing order, that occur about `size` times in all."""
        self.walks += 1
        self.count = self.entries = 0
        for start in starts:
            self.choose(start)
        misses: i32 = 0
        while self.entries < size and misses < 100 + self.count:
            variable = self.neighbour(self.chosen[self.random(self.count)])
            # A variable with many constraints would take up the fragment, and hardly move.
            if self.visited[variable] == self.walks or 4 * self.degree(variable) > size:
                misses += 1
            else:
                self.choose(variable)
                misses = 0
        return np.sort(self.chosen_array[: self.count])

    @cython.cfunc
    @cython.exceptval(check=False)
    def choose(self, variable: i32) -> cython.void:
        """Also the outputs of its constraints, and theirs in turn."""
        head = self.count
        self.add(variable)
        while head < self.count:
            x = self.chosen[head]
            head += 1
            for entry in range(self.constraints.start[x], self.constraints.start[x + 1]):
                c = self.constraints.items[entry]
                if self.expanded[c] != self.walks and not self.is_output(x, c):
                    self.expanded[c] = self.walks
                    for k in range(self.outputs.start[c], self.outputs.start[c + 1]):
                        self.add(self.outputs.items[k])

    @cython.cfunc
    @cython.exceptval(check=False)
    def add(self, variable: i32) -> cython.void:
        if self.visited[variable] != self.walks:
            self.visited[variable] = self.walks
            self.chosen[self.count] = variable
            self.count += 1
            self.entries += self.degree(variable)

    @cython.cfunc
    @cython.exceptval(check=False)
    def is_output(self, variable: i32, c: i32) -> cython.bint:
        for k in range(self.outputs.start[c], self.outputs.start[c + 1]):
            if self.outputs.items[k] == variable:
                return True
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def neighbour(self, variable: i32) -> i32:
        if self.degree(variable) == 0:
            return variable
        c = self.constraints.items[
            self.constraints.start[variable] + self.random(self.degree(variable))
        ]
        arity = self.scopes.start[c + 1] - self.scopes.start[c]
        return self.scopes.items[self.scopes.start[c] + self.random(arity)]

    @cython.cfunc
    @cython.exceptval(check=False)
    def degree(self, variable: i32) -> i64:
        return self.constraints.start[variable + 1] - self.constraints.start[variable]

    @cython.cfunc
    @cython.exceptval(check=False)
    def random(self, bound: i64) -> i64:
        """Knuth's linear congruential generator, by its high bits."""
        self.seed = self.seed * MULTIPLIER + 1
        return cython.cast(i64, self.seed >> 33) % bound
