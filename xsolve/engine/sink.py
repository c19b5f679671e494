"""The one place where a network tells of its reasoning.

The proof log, the debug solution and the tests' auditor of explanations are all sinks. A network
has at most one, `store.sink`, and searches the same tree with it or without it.
"""

import cython
from cython.cimports.xsolve.engine.sink import Antecedent
from cython.cimports.xsolve.engine.types import Atom, i32

#: An atom for Python: (view, operator, value).
Fact = tuple[int, int, int]


class Sink:
    """Ignores everything. A cause and its hint are as in an `Event` of the store."""

    def on_root_event(self, atom: Atom, cause: i32, hint: i32) -> cython.void:
        """While learning: an atom is about to hold for good. No reason can be asked for."""

    def on_failure(self, atom: Atom, cause: i32, hint: i32) -> cython.void:
        """A propagation, at any level, failed to enforce the atom, which may be FAIL."""

    def on_posted(self, atoms: cython.pointer[Atom], size: i32) -> cython.void:
        """A clause is posted at the root. It may then be shortened, and be stored or enforced."""

    def on_stored(self, atoms: cython.pointer[Atom], size: i32, offset: i32) -> cython.void:
        """The clause just posted or derived gets this offset, the hint of its events."""

    def on_moved(self, old_offset: i32, offset: i32) -> cython.void:
        """A cleaning keeps a clause, and moves it."""

    def on_reason(
        self,
        effect: Antecedent,
        cause: i32,
        hint: i32,
        reason: cython.pointer[Antecedent],
        size: i32,
    ) -> cython.void:
        """The next derived clause relies on an inference, whose reason omits the root's facts.

        The effect of a conflict is the atom that was refused, or FAIL, after all the events.
        """

    def on_derived(self, atoms: cython.pointer[Atom], size: i32) -> cython.void:
        """A clause follows from the inferences since the last one, in the order of positions."""

    def on_change(self, variable: i32, cause: i32) -> cython.void:
        """In the debug build only: a domain has shrunk."""

    def on_retract(self, level: i32) -> cython.void:
        """In the debug build only: search returns to this level."""


@cython.cfunc
def facts_of(atoms: cython.pointer[Atom], size: i32) -> list:
    return [(atoms[i].x, atoms[i].op, atoms[i].value) for i in range(size)]


@cython.cfunc
def reason_of(reason: cython.pointer[Antecedent], size: i32) -> list:
    return [(reason[i].atom.x, reason[i].atom.op, reason[i].atom.value) for i in range(size)]


@cython.cclass
class Listener(Sink):
    """A sink for subclasses in Python, which override the plain methods at the end."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_failure(self, atom: Atom, cause: i32, hint: i32) -> cython.void:
        with cython.gil:
            self.failed(cause)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_stored(self, atoms: cython.pointer[Atom], size: i32, offset: i32) -> cython.void:
        with cython.gil:
            self.stored(facts_of(atoms, size))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_reason(
        self,
        effect: Antecedent,
        cause: i32,
        hint: i32,
        reason: cython.pointer[Antecedent],
        size: i32,
    ) -> cython.void:
        if cause >= 0:
            with cython.gil:
                fact = (effect.atom.x, effect.atom.op, effect.atom.value)
                self.explained(cause, fact, reason_of(reason, size))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_derived(self, atoms: cython.pointer[Atom], size: i32) -> cython.void:
        with cython.gil:
            self.derived(facts_of(atoms, size))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_change(self, variable: i32, cause: i32) -> cython.void:
        with cython.gil:
            self.changed(variable, cause)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def on_retract(self, level: i32) -> cython.void:
        with cython.gil:
            self.retracted(level)

    def failed(self, cause: int) -> None:
        pass

    def stored(self, clause: list[Fact]) -> None:
        pass

    def explained(self, constraint: int, fact: Fact, reason: list[Fact]) -> None:
        """By a propagator."""

    def derived(self, clause: list[Fact]) -> None:
        pass

    def changed(self, variable: int, cause: int) -> None:
        pass

    def retracted(self, level: int) -> None:
        pass
