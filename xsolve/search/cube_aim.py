"""The aim of enumerating a *cube*: the solutions in which some atoms are true.

The atoms are a run's first decisions, so its nogoods name them and stay true in any other cube.
The run ends as CONTRADICTED once nothing is left of the cube.
"""

from collections.abc import Sequence

import cython
from cython.cimports.xsolve.engine.types import FAIL, Atom, plain, variable_of
from cython.cimports.xsolve.propagators.bitsets import data_of
from cython.cimports.xsolve.search.aim import Aim
from cython.cimports.xsolve.search.backtracking import Backtracking
from cython.cimports.xsolve.search.context import DECISION, State
from cython.cimports.xsolve.search.traversal import Step

from xsolve.flat import atoms as flat


class CubeAim(Aim):
    def __init__(self, traversal: Backtracking) -> None:
        Aim.__init__(self, traversal.context)
        self.traversal, self.branches = traversal, []

    def leave_traversal(self) -> None:
        """Once the search is over, so that both can be freed."""
        self.traversal = None

    def enter(self, cube: Sequence[flat.Atom]) -> None:
        """At the root. The atoms are on primary variables."""
        self.array = flat.pack(cube)
        self.atoms, self.count = cython.cast(cython.pointer[Atom], data_of(self.array)), len(cube)

    def next_assumption(self) -> Atom:
        while self.cursor < self.count:
            if not self.store.is_true(self.atoms[self.cursor]):
                return self.atoms[self.cursor]
            self.store.set(cython.address(self.cursor), self.cursor + 1)
        return Atom(0, FAIL, 0)

    def close(self, ending: State) -> cython.void:
        with cython.gil:
            self.keep_branch()

    def keep_branch(self) -> None:
        # The decisions have been retracted, but are still in the array.
        size: cython.Py_ssize_t = self.traversal.n_proved * cython.sizeof(Step)
        if size:
            self.branches.append(cython.cast(cython.p_char, self.traversal.steps)[:size])

    def take_branches(self) -> list[bytes]:
        """Those of the runs since the last call. Their refutations cover what those enumerated."""
        branches, self.branches = self.branches, []
        return branches

    def exclude(self, branch: bytes) -> None:
        """At the root: posts the nogoods of a branch from a network that was posted alike."""
        copy = bytearray(branch)
        steps = cython.cast(cython.pointer[Step], cython.cast(cython.p_char, copy))
        self.traversal.record_nogoods(steps, len(copy) // cython.sizeof(Step), True, True)

    def can_leave(self) -> bool:
        """Whether the present run may end early, and not find its solutions again."""
        return self.traversal.interruptible

    def halving(self) -> flat.Atom | None:
        """At the root: it halves the first variable of the last branch that is still free."""
        half = None
        if self.network.settle():
            self.network.push()
            consistent: cython.bint = True
            for k in range(self.count):
                consistent = consistent and self.network.impose(self.atoms[k])
            steps = self.traversal.steps
            for i in range(self.traversal.n_proved if consistent and self.network.settle() else 0):
                x = plain(steps[i].atom.x)
                if self.context.tiers[variable_of(x)] == DECISION and not self.store.is_fixed(x):
                    low, high = self.store.bounds(x)
                    half = flat.at_most(x, (low + high) // 2)
                    break
            self.network.pop_to(0)
        return half
