"""The base of the kinds of cut."""

import cython
from cython.cimports.xsolve.relaxation.combination import Combination
from cython.cimports.xsolve.relaxation.program import Program

from xsolve.errors import refuse_interpreted


class Separator:
    def __cinit__(self) -> None:
        refuse_interpreted(self)

    def __init__(self, program: Program) -> None:
        self.program, self.cut = program, Combination(program)

    def separate(self) -> cython.void:
        """Builds in `cut` inequalities that hold at the root, and calls its `keep_as_cut`."""

    def separate_with_following(self) -> cython.void:
        self.separate()
        if self.following is not None:
            self.following.separate_with_following()
