"""The square of an integer x is at least (2k + 1)x - k(k + 1), for any integer k.

That line passes through the squares of k and k + 1, so these cuts give the convex hull.
"""

import cython
from cython.cimports.libc.math import floor
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i32
from cython.cimports.xsolve.relaxation.cuts.separator import Separator
from cython.cimports.xsolve.relaxation.program import Program

from xsolve.flat.atoms import Integers


@cython.final
@cython.cclass
class Squares(Separator):
    columns: p_i32  # pairs: a column, and that of its square
    count: i32
    pivots: i64  # of the simplex, at the last call

    def __init__(self, program: Program, squares: Integers) -> None:
        Separator.__init__(self, program)
        self.columns, self.count = program.store.arena.copy_i32(squares.ravel()), len(squares)
        self.pivots = -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self) -> cython.void:
        # A simplex that is full, or takes the last cuts as satisfied, would get them without end.
        is_full: cython.bint = self.program.simplex.m == self.program.simplex.max_rows
        if is_full or self.pivots == self.program.simplex.pivots:
            return
        self.pivots = self.program.simplex.pivots
        for s in range(self.count):
            base, square = self.columns[2 * s], self.columns[2 * s + 1]
            column, x = self.program.columns + base, self.program.simplex.value(base)
            if not column.root_low < x < column.root_high:
                continue
            k = cython.cast(i64, floor(x))
            line = (2 * k + 1) * x - k * (k + 1)
            if line - self.program.simplex.value(square) > 0.1 + 1e-9 * line:
                self.cut.limit = k * (k + 1)
                self.cut.add_term(base, 2 * k + 1)
                self.cut.add_term(square, -1)
                self.cut.collect()
                # Rounding its coefficients, as `keep_as_cut` may, would lose the last units.
                self.program.append(self.cut.terms, self.cut.size, -HUGE_INT, self.cut.limit, True)
        self.program.work += 6 * self.count
