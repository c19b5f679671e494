"""Gomory's cuts: mixed-integer rounding of the tableau's rows for fractional columns.

Source: Marchand and Wolsey, "Aggregation and Mixed Integer Rounding to Solve MIPs". Floating point
chooses the rows, the bounds and the divisor; the cut itself is worked out in integers.
"""

import cython
from cython.cimports.libc.math import fabs, floor, ilogb, llrint, sqrt
from cython.cimports.xsolve.engine.types import HUGE_INT, floor_div, floor_div_128, i32, i64, i128
from cython.cimports.xsolve.relaxation.cuts.separator import Separator
from cython.cimports.xsolve.relaxation.program import Program
from cython.cimports.xsolve.simplex.sparse import Entry, p_Entry, sort_by_value

MAX_ROWS = cython.declare(i32, 50)  # in a round
MAX_TRIED = cython.declare(i32, 6)  # divisors, and changes of bound
MIN_FRACTION = cython.declare(cython.double, 0.02)

# A non-negative integer: sign * (column - origin), or the same of a row's activity.
Distance = cython.struct(
    index=i32,
    is_row=cython.bint,
    sign=i64,
    origin=i64,
    coefficient=i64,
    value=cython.double,  # at the point
)


@cython.final
@cython.cclass
class Gomory(Separator):
    # The equation to round: sum of coefficient * distance = total.
    distances: cython.pointer[Distance]
    size: i32
    total: i128
    ranking: p_Entry
    inner: p_Entry  # the distances that are not zero at the point

    def __init__(self, program: Program) -> None:
        Separator.__init__(self, program)
        # A dense row slows every pivot, by more than its bound saves.
        self.cut.longest = 20 + program.n // 5
        arena, room = program.store.arena, program.n + program.simplex.max_rows
        memory = arena.zeros(room * cython.sizeof(Distance))
        self.distances = cython.cast(cython.pointer[Distance], memory)
        self.ranking = cython.cast(p_Entry, arena.zeros(room * cython.sizeof(Entry)))
        self.inner = cython.cast(p_Entry, arena.zeros(room * cython.sizeof(Entry)))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self) -> cython.void:
        count: i32 = 0
        for p in range(self.program.simplex.m):
            j = self.program.simplex.basis[p]
            if j < self.program.simplex.n:
                x = self.program.simplex.value(j)
                self.ranking[count] = Entry(j, fabs(x - floor(x) - 0.5))
                count += self.ranking[count].value < 0.5 - MIN_FRACTION
        sort_by_value(self.ranking, count)
        multipliers = cython.address(self.program.simplex.multipliers)
        for k in range(min(count, MAX_ROWS)):
            self.program.simplex.find_tableau_row(self.ranking[k].index)
            scale = self.cut.scale_for(multipliers, False)
            if scale == 0 or self.program.store.halted:
                return
            self.size = self.cut.limit = 0
            for e in range(multipliers.size):
                weight: i64 = llrint(scale * multipliers.entries[e].value)
                if weight != 0:
                    self.add_row(multipliers.entries[e].index, weight)
            self.cut.collect()
            if self.cut.size <= 2 * self.cut.longest:
                self.round_equation()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_row(self, i: i32, weight: i64) -> cython.void:
        """Adds a row of the simplex, made an equation by its distance from its nearer side."""
        r = self.program.active[i]
        row = self.program.rows + r
        activity = -self.program.simplex.value(self.program.simplex.n + i)
        upper: cython.bint = row.low == -HUGE_INT or (
            row.high < HUGE_INT and row.high - activity < activity - row.low
        )
        sign: i64 = -1 if upper else 1
        side = row.high if upper else row.low
        self.cut.add_row(r, weight, side)
        if row.low < row.high:
            value = max(sign * (activity - side), 0)
            self.distances[self.size] = Distance(r, True, sign, side, -sign * weight, value)
            self.size += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def round_equation(self) -> cython.void:
        self.total = self.cut.limit
        count: i32 = 0
        largest: cython.double = 0
        for k in range(self.cut.size):
            largest = max(largest, fabs(self.cut.terms[k].coefficient))
        for k in range(self.cut.size):
            j, a = self.cut.terms[k].column, self.cut.terms[k].coefficient
            column, x = self.program.columns + j, self.program.point[j]
            self.total -= cython.cast(i128, a) * column.root_low
            if column.root_low == column.root_high:
                continue
            d = self.distances + self.size
            d[0] = Distance(j, False, 1, column.root_low, a, x - column.root_low)
            if column.root_high - x < d.value:
                self.change_bound(d)
            if d.value > 1e-6 and fabs(a) > 1e-6 * largest:
                self.inner[count] = Entry(self.size, -d.value)
                count += 1
            self.size += 1
        sort_by_value(self.inner, count)
        divisor = self.choose_divisor(min(count, MAX_TRIED))
        if divisor > 1:
            self.write_cut(divisor)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def change_bound(self, d: cython.pointer[Distance]) -> cython.void:
        """Measures a column from its other bound."""
        column = self.program.columns + d.index
        span = column.root_high - column.root_low
        self.total -= cython.cast(i128, d.coefficient) * span
        d.origin += d.sign * span
        d.sign, d.coefficient, d.value = -d.sign, -d.coefficient, span - d.value

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose_divisor(self, count: i32) -> i64:
        """Among the inner coefficients and their halves; then each inner column's bound. Or 0."""
        divisor: i64 = 0
        best: cython.double = 1e-4
        for k in range(count + 3):
            tried: i64 = divisor >> (k - count + 1 if k >= count else 0)
            if k < count:
                tried = self.distances[self.inner[k].index].coefficient
                tried = max(tried, -tried)
            efficacy = self.efficacy(tried)
            if efficacy > best:
                divisor, best = tried, efficacy
        for k in range(count if divisor else 0):
            self.change_bound(self.distances + self.inner[k].index)
            efficacy = self.efficacy(divisor)
            if efficacy > best:
                best = efficacy
            else:
                self.change_bound(self.distances + self.inner[k].index)
        return divisor

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def efficacy(self, divisor: i64) -> cython.double:
        """An estimate of how far the cut would be from the point."""
        if divisor < 2:
            return 0
        inverse: cython.double = 1.0 / divisor
        total: cython.double = self.total
        fraction = total * inverse - floor(total * inverse)
        if not MIN_FRACTION < fraction < 1 - MIN_FRACTION:
            return 0
        violation = -floor(total * inverse)
        squares: cython.double = 1e-9
        for k in range(self.size):
            d = self.distances + k
            whole = floor(d.coefficient * inverse)
            a = whole + max(d.coefficient * inverse - whole - fraction, 0) / (1 - fraction)
            violation += a * d.value
            squares += a * a
        self.program.work += 6 * self.size
        return violation / sqrt(squares)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write_cut(self, divisor: i64) -> cython.void:
        """The rounded inequality, times a power of two, with each coefficient rounded down."""
        weight: cython.double = 1  # bounds the sum of the cut's coefficients, before that power
        for k in range(self.size):
            d = self.distances + k
            largest = self.program.rows[d.index].largest if d.is_row else 1
            weight += (fabs(d.coefficient) / divisor + 1) * largest
        bits: i32 = min(58 - ilogb(weight), 40)
        quotient = floor_div_128(self.total, divisor)
        if bits < 10 or not -HUGE_INT < quotient < HUGE_INT:
            return
        remainder: i64 = self.total - quotient * divisor
        unit: i64 = cython.cast(i64, 1) << bits
        self.cut.limit = quotient * unit
        for k in range(self.size):
            d = self.distances + k
            whole = floor_div(d.coefficient, divisor)
            above: i128 = max(d.coefficient - whole * divisor - remainder, 0)
            a: i64 = d.sign * (whole * unit + above * unit // (divisor - remainder))
            if d.is_row:
                self.cut.add_row(d.index, a, d.origin)
            else:
                self.cut.add_term(d.index, a)
                self.cut.limit += cython.cast(i128, a) * d.origin
        self.program.work += 20 * self.size
        self.cut.collect()
        self.cut.keep_as_cut()
