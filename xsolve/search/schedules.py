"""The two integer sequences that steer search: restart cutoffs and bound descent steps."""

import cython
from cython.cimports.libc.math import pow
from cython.cimports.xsolve.engine.types import HUGE_INT, highest_bit, i32, i64

from xsolve.options import Options

RESTART_POLICIES = ("geo", "luby", "fixed", "none")
DESCENT_POLICIES = ("exp", "luby", "rexp", "prev")
GEOMETRIC = cython.declare(i32, 0)
LUBY = cython.declare(i32, 1)
FIXED = cython.declare(i32, 2)
REPEATED_GEOMETRIC = cython.declare(i32, 2)
PREVIOUS = cython.declare(i32, 3)
STATIC = cython.declare(i32, 4)


def luby(i: i64) -> i64:
    """1, 1, 2, 1, 1, 2, 4, ... from i = 1."""
    while i & (i + 1):
        i -= (cython.cast(i64, 1) << highest_bit(i)) - 1
    return (i + 1) // 2


class Restarts:
    def __init__(self, options: Options) -> None:
        # The modes are a learning search's own. Where they do not apply, Luby's sequence does.
        modal = options.restarts == "modes"
        self.policy = LUBY if modal else RESTART_POLICIES.index(options.restarts)
        self.base, self.factor = options.cutoff, options.factor

    def cutoff(self) -> i64:
        """The failures that the present run may spend."""
        if self.policy == GEOMETRIC:
            return cython.cast(i64, min(self.base * pow(self.factor, self.index), 1e18))
        if self.policy == LUBY:
            return self.base * luby(self.index + 1)
        return self.base if self.policy == FIXED else HUGE_INT

    def cutoffs(self, count: int) -> list[int]:
        """The first cutoffs."""
        found = []
        for index in range(count):
            self.index = index
            found.append(self.cutoff())
        return found


class Descent:
    """Falque et al., "Aggressive Bound Descent for Constraint Optimization", section 3."""

    def __init__(self, options: Options) -> None:
        self.chosen = "abd" in options.given
        if options.abd in DESCENT_POLICIES:
            self.policy = DESCENT_POLICIES.index(options.abd)
        else:
            self.policy = STATIC
            self.static_step = 1 if options.abd == "none" else min(int(options.abd), 1 << 61)

    def step(self, streak: i64, gain: i64) -> i64:
        """By how much the next solution must beat the best one, given how many were found in a row
        (the paper's i - 1) and what the last gained."""
        exponent = streak
        if exponent == 0:
            return 1
        if self.policy == STATIC:
            return self.static_step
        if self.policy == LUBY:
            return luby(streak + 1)
        if self.policy == PREVIOUS:
            return max(1, 2 * min(gain, cython.cast(i64, 1) << 60))
        if self.policy == REPEATED_GEOMETRIC:
            length: i64 = 1
            while exponent >= length:
                exponent -= length
                length += 1
        return cython.cast(i64, 1) << min(exponent, 61)

    def steps(self, gains: list[int]) -> list[int]:
        """The first step of a run, and then the step after each of these gains."""
        return [self.step(streak, gain) for streak, gain in enumerate([0, *gains])]
