"""The base of the variable ordering heuristics: the free variable with the highest score wins."""

import cython
from cython.cimports.libc.string import memcmp
from cython.cimports.xsolve.engine.store import BLOCK_BITS
from cython.cimports.xsolve.engine.types import HUGE_INT, Atom, i32, i64, view_of
from cython.cimports.xsolve.search.branching.heuristic import Candidate
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.observer import Observer

from xsolve.options import Options

GROUP = cython.declare(i32, 32)  # blocks whose versions are compared at once


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def beats(a: Candidate, b: Candidate) -> cython.bint:
    return a.rank > b.rank or (a.rank == b.rank and a.score > b.score)


class Heuristic(Observer):
    """Ties go to the first declared. Only blocks in which something changed are scanned again."""

    def __init__(self, context: Context, options: Options) -> None:
        Observer.__init__(self, context)
        arena = self.store.arena
        self.n_blocks = (context.n >> BLOCK_BITS) + 1
        self.top = min(options.top, context.n)
        self.weights = cython.cast(
            cython.p_double, arena.zeros(context.n * cython.sizeof(cython.double))
        )
        self.ranks = arena.new_i64(context.n)
        self.versions = arena.new_i64(self.n_blocks)
        n_leaders = self.n_blocks + self.n_blocks // GROUP + 1  # the groups' follow the blocks'
        memory = arena.zeros((n_leaders + self.top) * cython.sizeof(Candidate))
        self.leaders = cython.cast(cython.pointer[Candidate], memory)
        self.shortlist = self.leaders + n_leaders
        for i in range(context.n):
            self.ranks[i] = cython.cast(i64, context.tiers[i]) << 32
        self.forget_scores()

    @classmethod
    def _build(cls, context: Context, options: Options) -> object:
        """How a subclass that was compiled outside xsolve is made: see `util/plugins.py`."""
        return cls(context, options)

    def prefer(self, preferences: dict[int, int]) -> None:
        """Within its tier, a variable with a greater preference (0..2^32-1) comes first."""
        for i, preference in preferences.items():
            if self.ranks[i]:
                self.ranks[i] = (self.ranks[i] >> 32 << 32) + preference
        self.forget_scores()

    def scores(self) -> list[float]:
        """Each variable's present score."""
        return [self.score(i) for i in range(self.context.n)]

    def score(self, variable: i32) -> cython.double:
        """A heuristic that overrides it sets `computed`. It may read the variable's own domain."""
        return self.weights[variable] / (self.store.size(view_of(variable)) if self.by_size else 1)

    def value(self, x: i32) -> i64:
        """The value to try first, for a heuristic with its own value order; else HUGE_INT."""
        return HUGE_INT

    def on_resolve(self, atom: Atom) -> cython.void:
        """When learning: for each atom that conflict analysis meets."""

    def forget_scores(self) -> cython.void:
        for block in range(self.n_blocks):
            self.versions[block] = -1

    def select(self) -> i32:
        """The variable to branch on, or -1 if all are fixed."""
        if self.top > 1:
            return self.select_among_top()
        best = Candidate(0, 0, -1)
        for group in range((self.n_blocks + GROUP - 1) // GROUP):
            first: i32 = group * GROUP
            count: i32 = min(GROUP, self.n_blocks - first)
            leader = self.leaders + self.n_blocks + group
            if memcmp(self.versions + first, self.store.versions + first, count * 8):
                leader[0] = best_of_blocks(self, first, first + count)
            if beats(leader[0], best):
                best = leader[0]
        self.network.work += self.n_blocks // GROUP
        return best.variable

    def best_between(self, first: i32, end: i32) -> Candidate:
        best = Candidate(0, 0, -1)
        for i in range(first, end):
            if self.store.is_fixed(view_of(i)) or self.ranks[i] < max(best.rank, 1):
                continue
            score = self.score(i) if self.computed else self.weights[i]
            if self.by_size and not self.computed:
                score /= self.store.size(view_of(i))
            if self.ranks[i] > best.rank or score > best.score:
                best = Candidate(self.ranks[i], score, i)
        return best

    def select_among_top(self) -> i32:
        count: i32 = 0
        shortlist = self.shortlist
        for i in range(self.context.n):
            if self.ranks[i] == 0 or self.store.is_fixed(view_of(i)):
                continue
            candidate = Candidate(self.ranks[i], self.score(i), i)
            if count == self.top and not beats(candidate, shortlist[count - 1]):
                continue
            count = min(count + 1, self.top)
            place = count - 1
            while place > 0 and beats(candidate, shortlist[place - 1]):
                shortlist[place] = shortlist[place - 1]
                place -= 1
            shortlist[place] = candidate
        while count > 1 and shortlist[count - 1].rank < shortlist[0].rank:
            count -= 1
        return shortlist[self.context.random(count)].variable if count else -1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def best_of_blocks(heuristic: Heuristic, first: i32, end: i32) -> Candidate:
    best = Candidate(0, 0, -1)
    for block in range(first, end):
        if heuristic.versions[block] != heuristic.store.versions[block]:
            heuristic.versions[block] = heuristic.store.versions[block]
            after = min((block + 1) << BLOCK_BITS, heuristic.context.n)
            heuristic.leaders[block] = heuristic.best_between(block << BLOCK_BITS, after)
            heuristic.network.work += 12
        if beats(heuristic.leaders[block], best):
            best = heuristic.leaders[block]
    heuristic.network.work += (end - first) // 2
    return best
