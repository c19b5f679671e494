"""Keeps the learned clauses that are worth another network's time, until they are collected."""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy
from cython.cimports.xsolve.engine.types import FAIL, Atom, i32, reserve, variable_of

MAX_ATOMS = cython.declare(i32, 1 << 18)  # between two collections


class Outbox:
    def __init__(self, n_variables: int, max_lbd: int, max_size: int) -> None:
        self.n_variables, self.max_lbd, self.max_size = n_variables, max_lbd, max_size

    def __dealloc__(self) -> None:
        free(self.atoms)

    def offer(self, clause: cython.pointer[Atom], size: i32, lbd: i32) -> cython.void:
        if lbd > self.max_lbd or size > self.max_size or self.used > MAX_ATOMS:
            return
        for i in range(size):
            if variable_of(clause[i].x) >= self.n_variables:
                return
        if reserve(cython.address(self.atoms), cython.address(self.capacity), self.used + size + 1):
            memcpy(self.atoms + self.used, clause, size * cython.sizeof(Atom))
            self.atoms[self.used + size] = Atom(0, FAIL, lbd)
            self.used += size + 1

    def collect(self) -> bytes:
        """Empties it. The bytes are those of `atoms`."""
        size: cython.Py_ssize_t = self.used * cython.sizeof(Atom)
        self.used = 0
        return cython.cast(cython.p_char, self.atoms)[:size] if size else b""
