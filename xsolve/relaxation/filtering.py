"""Propagates a combination once, as an ordinary sum, and keeps what will explain that later.

With the objective in the combination, this is the bound and reduced-cost fixing. An explanation
spends the slack on leaving out the bounds that matter least.
"""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.xsolve.engine.types import (
    Atom,
    at_least,
    at_most,
    highest_bit,
    i32,
    i64,
    i128,
    negation,
    opposite_if,
    reserve,
)
from cython.cimports.xsolve.relaxation.combination import Combination
from cython.cimports.xsolve.relaxation.filtering import Deduction, Premise
from cython.cimports.xsolve.relaxation.program import HIDDEN, VALUE, Program


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def gain(premise: cython.pointer[Premise]) -> i128:
    return cython.cast(i128, premise.coefficient) * premise.rise


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def magnitude(number: i128) -> i32:
    """The logarithm of a positive number."""
    return 64 + highest_bit(number >> 64) if number >> 64 else highest_bit(number)


class Filter:
    def __init__(self, program: Program) -> None:
        self.program, self.store = program, program.store

    def __dealloc__(self) -> None:
        free(self.premises)
        free(self.deductions)

    def enforce(self, row: Combination) -> cython.bint:
        """Goes by the bounds that the program last read, which may be weaker than the store's."""
        columns, terms = self.program.columns, row.terms
        slack: i128 = row.limit
        for k in range(row.size):
            a, column = terms[k].coefficient, columns + terms[k].column
            slack -= cython.cast(i128, a) * (column.low if a > 0 else column.high)
        self.program.work += 4 * row.size
        start: i32 = self.n_premises
        if slack < 0:
            self.record_premises(row)
            return self.store.fail(self.record(start, -1, 0, 0, slack))
        recorded: cython.bint = False
        for k in range(row.size):
            j, a = terms[k].column, terms[k].coefficient
            column = columns + j
            step: i64 = a if a > 0 else -a
            if cython.cast(i128, step) * (column.high - column.low) <= slack:
                continue
            # Below the root nothing would use a better bound on the objective.
            if column.quantity.op == HIDDEN or (j == self.program.goal and self.store.level > 0):
                continue
            least = column.low if a > 0 else -column.high
            atom = negation(column.quantity) if a > 0 else column.quantity
            if column.quantity.op == VALUE:
                room: i64 = slack // step
                atom = at_most(opposite_if(column.quantity.x, a < 0), least + room)
            if self.store.is_true(atom):
                continue
            if not recorded:
                self.record_premises(row)
                recorded = True
            if not self.store.enforce(atom, self.record(start, j, step, least, slack)):
                return False
        return True

    def record_premises(self, row: Combination) -> cython.void:
        count = self.n_premises
        if not (self.store.learning and self.store.level > 0):
            return
        if not reserve(
            cython.address(self.premises), cython.address(self.premise_capacity), count + row.size
        ):
            self.store.out_of_memory()
            return
        for k in range(row.size):
            j, a = row.terms[k].column, row.terms[k].coefficient
            column = self.program.columns + j
            rise = column.low - column.root_low if a > 0 else column.root_high - column.high
            if rise > 0:
                atom = column.quantity
                if atom.op == VALUE:
                    atom = at_least(atom.x, column.low) if a > 0 else at_most(atom.x, column.high)
                elif a < 0:
                    atom = negation(atom)
                self.premises[count] = Premise(atom, a if a > 0 else -a, rise, j)
                count += 1
        self.store.set(cython.address(self.n_premises), count)
        self.program.work += 2 * row.size

    def record(self, start: i32, column: i32, a: i64, least: i64, slack: i128) -> i32:
        """Returns the hint of a new deduction."""
        count = self.n_deductions
        if not (self.store.learning and self.store.level > 0):
            return 0
        if not reserve(
            cython.address(self.deductions), cython.address(self.deduction_capacity), count + 1
        ):
            return self.store.out_of_memory()
        self.deductions[count] = Deduction(start, self.n_premises, column, a, least, slack)
        self.store.set(cython.address(self.n_deductions), count + 1)
        return count

    def explain(self, atom: Atom, hint: i32) -> cython.void:
        if hint >= self.n_deductions:  # at the root, which needs no reason
            return
        deduction = self.deductions + hint
        # What the premises can give up in all, and still contradict the negation of the atom.
        spare: i128 = -deduction.slack - 1
        if deduction.column >= 0:
            numeric: cython.bint = self.program.columns[deduction.column].quantity.op == VALUE
            excess: i128 = 1 - atom.value - deduction.least if numeric else 1
            spare += excess * deduction.coefficient
        # The smallest gains go first. Sorting them by their logarithm is enough, and linear.
        totals = cython.declare(i128[128])
        memset(totals, 0, cython.sizeof(totals))
        for k in range(deduction.start, deduction.end):
            if self.premises[k].column != deduction.column:
                totals[magnitude(gain(self.premises + k))] += gain(self.premises + k)
        dropped: i32 = 0
        while dropped < 128 and totals[dropped] <= spare:
            spare -= totals[dropped]
            dropped += 1
        for k in range(deduction.start, deduction.end):
            premise = self.premises + k
            size = magnitude(gain(premise))
            if premise.column == deduction.column or size < dropped:
                continue
            if size == dropped and gain(premise) <= spare:
                spare -= gain(premise)
            else:
                self.store.because(premise.atom)
