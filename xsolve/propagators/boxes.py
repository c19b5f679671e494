"""Any two boxes are apart on some axis, or one of them has a zero length that exempts it.

When a pair has one way left to be apart, that precedence is made bounds consistent: the pruning
of a Boolean per relative position, in O(n) memory. Each box that changed costs O(n) per axis,
unless it is still too free to be caught. In two dimensions it can tell search where a box fits.
"""

import cython
from cython.cimports.xsolve.engine.propagator import CHEAP
from cython.cimports.xsolve.engine.rules import Rules
from cython.cimports.xsolve.engine.store import ON_BOUNDS, ON_MIN, Store
from cython.cimports.xsolve.engine.types import (
    HUGE_INT,
    i32,
    i64,
    opposite,
    opposite_if,
    p_i8,
    p_i32,
    p_i64,
    plain,
)
from cython.cimports.xsolve.propagators.fitter import Resource
from cython.cimports.xsolve.propagators.scheduling import Keyed, sort_keyed

from xsolve.flat.atoms import View

NO_WAY = cython.declare(i32, -1)
SEVERAL = cython.declare(i32, -2)


@cython.final
@cython.cclass
class Boxes(Resource):
    """A *side* is a box on an axis, numbered `box * n_axes + axis`."""

    origins: p_i32  # by side
    lengths: p_i32  # by side; not negative if `zero_ignored`
    n: i32
    n_axes: i32
    zero_ignored: cython.bint
    changed: p_i32  # a stack of boxes
    n_changed: i32
    is_changed: p_i8
    longest: p_i64  # by axis; HUGE_INT if two boxes have the same origin on it
    obstacles: cython.pointer[Keyed]  # scratch: sides
    column: cython.pointer[Keyed]  # scratch: sides

    def __init__(
        self, store: Store, origins: list[int], lengths: list[int], n_axes: i32, zero_ignored: bool
    ) -> None:
        Resource.__init__(self, store, CHEAP)
        self.origins, self.lengths = store.arena.copy_i32(origins), store.arena.copy_i32(lengths)
        self.n = self.n_changed = len(origins) // n_axes
        self.n_axes, self.zero_ignored = n_axes, zero_ignored
        self.changed = store.arena.new_i32(self.n)
        self.is_changed = cython.cast(p_i8, store.arena.zeros(self.n))
        for box in range(self.n):
            self.changed[box], self.is_changed[box] = box, True
            for side in range(box * n_axes, (box + 1) * n_axes):
                self.watch(self.origins[side], ON_BOUNDS, box)
                if not store.is_fixed(self.lengths[side]):
                    self.watch(self.lengths[side], ON_MIN, box)
        self.longest = store.arena.new_i64(n_axes)
        for axis in range(n_axes):
            distinct = len(set(origins[axis::n_axes])) == self.n
            longest = max([store.max(length) for length in lengths[axis::n_axes]])
            self.longest[axis] = longest if distinct else HUGE_INT
        memory = store.arena.zeros(2 * self.n * cython.sizeof(Keyed))
        self.obstacles = cython.cast(cython.pointer[Keyed], memory)
        self.column = self.obstacles + self.n

    def starts(self) -> list[View]:
        return [View(self.origins[side]) for side in range(self.n * self.n_axes)]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def wake(self, index: i32) -> cython.bint:
        if self.is_free(index):
            return False
        if not self.is_changed[index]:
            self.is_changed[index] = True
            self.changed[self.n_changed] = index
            self.n_changed += 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_free(self, box: i32) -> cython.bint:
        """Whether, on each of two axes, it can come before or after any other box."""
        count: i32 = 0
        for axis in range(self.n_axes):
            x = self.origins[box * self.n_axes + axis]
            reach = self.store.min(x) + self.store.min(self.lengths[box * self.n_axes + axis])
            count += HUGE_INT > self.longest[axis] <= self.store.max(x) - reach
        return count >= 2

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def propagate(self) -> cython.bint:
        self.cost = 1
        while self.n_changed > 0:
            self.n_changed -= 1
            box = self.changed[self.n_changed]
            self.is_changed[box] = False
            if self.store.halted:
                return False
            if self.may_be_exempt(box) or self.is_free(box):
                continue
            self.cost = min(self.cost + 2 * self.n, 1 << 30)
            for other in range(self.n):
                # A box still on the stack will look at this pair itself.
                if other != box and not self.is_changed[other] and not self.separate(box, other):
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def may_be_exempt(self, box: i32) -> cython.bint:
        for side in range(box * self.n_axes, (box + 1) * self.n_axes):
            if self.zero_ignored and self.store.min(self.lengths[side]) == 0:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def can_precede(self, a: i32, b: i32) -> cython.bint:
        length = self.store.min(self.lengths[a])
        if self.origins[a] == self.origins[b]:
            return length <= 0
        return self.store.min(self.origins[a]) + length <= self.store.max(self.origins[b])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def only_way(self, box: i32, other: i32) -> i32:
        """The one side, of either box, that can precede the side it faces; NO_WAY or SEVERAL."""
        first: i32 = NO_WAY
        for axis in range(self.n_axes):
            a, b = box * self.n_axes + axis, other * self.n_axes + axis
            for _ in range(2):
                if self.can_precede(a, b):
                    if first != NO_WAY:
                        return SEVERAL
                    first = a
                a, b = b, a
        return SEVERAL if self.may_be_exempt(other) else first

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def facing(self, side: i32, box: i32, other: i32) -> i32:
        return (box + other - side // self.n_axes) * self.n_axes + side % self.n_axes

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separate(self, box: i32, other: i32) -> cython.bint:
        first = self.only_way(box, other)
        if first == SEVERAL:
            return True
        if first == NO_WAY:
            return self.store.fail(self.reason(box, other, NO_WAY))
        second = self.facing(first, box, other)
        start, length, follower = self.origins[first], self.lengths[first], self.origins[second]
        return (
            self.deduce(follower, start, length, first, second)
            and self.deduce(opposite(start), opposite(follower), length, first, second)
            and self.deduce(opposite(length), opposite(follower), start, first, second)
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def deduce(self, target: i32, x: i32, y: i32, first: i32, second: i32) -> cython.bint:
        """target >= x + y, since side `first` precedes side `second`."""
        bound = self.store.min(x) + self.store.min(y)
        if bound <= self.store.min(target):
            return True
        if self.store.learning:
            self.store.because_ge(x, self.store.min(x))
            self.store.because_ge(y, self.store.min(y))
        hint = self.reason(first // self.n_axes, second // self.n_axes, first)
        return self.store.set_min(target, bound, hint)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reason(self, box: i32, other: i32, but: i32) -> i32:
        if not self.store.learning:
            return 0
        self.because_no_other_way(box, other, but)
        return self.store.keep_reason()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def because_no_other_way(self, box: i32, other: i32, but: i32) -> cython.void:
        """Why neither box is exempt, and no side but one can precede the side it faces."""
        for axis in range(self.n_axes):
            a, b = box * self.n_axes + axis, other * self.n_axes + axis
            for _ in range(2):
                length = self.store.min(self.lengths[a])
                if a != but:
                    self.store.because_ge(self.lengths[a], length)
                    if self.origins[a] != self.origins[b]:
                        latest = self.store.max(self.origins[b])
                        self.store.because_ge(self.origins[a], latest + 1 - length)
                        self.store.because_le(self.origins[b], latest)
                elif self.zero_ignored:
                    self.store.because_ge(self.lengths[a], 1)
                a, b = b, a

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def state_rule(self, x: i32, hint: i32, rules: Rules) -> cython.void:
        """Of the precedences that bound x, the tightest."""
        best: i64 = -HUGE_INT
        first = second = left = right = cython.cast(i32, -1)
        for side in range(self.n * self.n_axes):
            box = side // self.n_axes
            if self.may_be_exempt(box) or (
                plain(x) != plain(self.origins[side]) and x != opposite(self.lengths[side])
            ):
                continue
            for other in range(self.n):
                a = self.only_way(box, other) if other != box else SEVERAL
                if a < 0:
                    continue
                b = self.facing(a, box, other)
                # The precedence says that these three add up to at most 0.
                u, v, w = self.origins[a], self.lengths[a], opposite(self.origins[b])
                for _ in range(3):
                    if x == opposite(u) and self.store.min(v) + self.store.min(w) > best:
                        best = self.store.min(v) + self.store.min(w)
                        first, second, left, right = a, b, v, w
                    u, v, w = v, w, u
        if first >= 0:
            self.because_no_other_way(first // self.n_axes, second // self.n_axes, first)
            rules.add_difference(left, 0)
            rules.add_term(1, right)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def partner(self, task: i32) -> i32:
        return self.origins[task ^ 1]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fit(self, task: i32, v: i64, backward: cython.bint) -> i64:
        """The task is a side of a rectangle. Beldiceanu and Carlsson, "Sweep as a Generic Pruning
        Technique Applied to the Non-Overlapping Rectangles Constraint".
        """
        if self.may_be_exempt(task >> 1):
            return v
        line: i64 = -v if backward else v
        count = self.gather_obstacles(task, line, backward)
        n_met: i32 = 0
        n_crossing: i32 = 0
        while line <= self.store.max(opposite_if(self.origins[task], backward)):
            while n_met < count and self.obstacles[n_met].key <= line:
                across: i32 = self.obstacles[n_met].index ^ 1
                self.column[n_crossing] = Keyed(self.first_clash(task ^ 1, across, False), across)
                n_met, n_crossing = n_met + 1, n_crossing + 1
            kept: i32 = 0
            following: i64 = HUGE_INT
            for k in range(n_crossing):
                last = -self.first_clash(task, self.column[k].index ^ 1, not backward)
                if last >= line:
                    self.column[kept], following = self.column[k], min(following, last + 1)
                    kept += 1
            n_crossing = kept
            if self.has_gap(task ^ 1, n_crossing):
                break
            line = following
        return -line if backward else line

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def first_clash(self, side: i32, other: i32, backward: cython.bint) -> i64:
        """Where a side's origin, or its opposite, first makes it overlap the other for certain."""
        if backward:
            return 1 - self.store.min(self.origins[other]) - self.store.min(self.lengths[other])
        return 1 + self.store.max(self.origins[other]) - self.store.min(self.lengths[side])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def gather_obstacles(self, side: i32, line: i64, backward: cython.bint) -> i32:
        """The sides of the rectangles that lie ahead, in the order that the line meets them."""
        count: i32 = 0
        end = self.store.max(opposite_if(self.origins[side], backward))
        for other in range(side & 1, 2 * self.n, 2):
            first = self.first_clash(side, other, backward)
            if max(first, line) > min(-self.first_clash(side, other, not backward), end):
                continue
            if other != side and not self.may_be_exempt(other >> 1):
                self.obstacles[count] = Keyed(first, other)
                count += 1
        sort_keyed(self.obstacles, count)
        return count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def has_gap(self, side: i32, n_crossing: i32) -> cython.bint:
        """Whether the sides of the column leave some origin to this one."""
        sort_keyed(self.column, n_crossing)
        origin = self.store.min(self.origins[side])
        for k in range(n_crossing):
            if self.column[k].key > origin:
                break
            origin = max(origin, 1 - self.first_clash(side, self.column[k].index, True))
        return origin <= self.store.max(self.origins[side])
