"""Sets of integers, kept as ranges so that width costs nothing."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from operator import itemgetter

#: No value, and no sum that the engine forms, exceeds this in magnitude.
MAX_MAGNITUDE = 2**62 - 1

_START, _END = itemgetter(0), itemgetter(1)


class Domain:
    """An immutable set of integers: sorted inclusive ranges that neither overlap nor touch."""

    __slots__ = ("_hash", "ranges", "size")

    def __init__(self, ranges: Iterable[tuple[int, int]]) -> None:
        merged: list[tuple[int, int]] = []
        for low, high in sorted(ranges):
            if low > high:
                continue
            if merged and low <= merged[-1][1] + 1:
                merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
            else:
                merged.append((low, high))
        self._set(merged)

    def _set(self, ranges: Iterable[tuple[int, int]]) -> None:
        self.ranges = tuple(ranges)
        self.size: int = sum([high - low for low, high in self.ranges]) + len(self.ranges)
        self._hash = hash(self.ranges)

    @staticmethod
    def _of_apart(ranges: Iterable[tuple[int, int]]) -> Domain:
        """From ranges that are already sorted, not empty, and apart."""
        domain = Domain.__new__(Domain)
        domain._set(ranges)
        return domain

    @staticmethod
    def of(values: Iterable[int]) -> Domain:
        distinct = set(values)
        starts = sorted(v for v in distinct if v - 1 not in distinct)
        return Domain._of_apart(
            zip(starts, sorted(v for v in distinct if v + 1 not in distinct), strict=True)
        )

    @staticmethod
    def between(low: int, high: int) -> Domain:
        return Domain([(low, high)])

    @property
    def min(self) -> int:
        return self.ranges[0][0]

    @property
    def max(self) -> int:
        return self.ranges[-1][1]

    def __contains__(self, value: int) -> bool:
        after = bisect_right(self.ranges, value, key=_START)
        return after > 0 and value <= self.ranges[after - 1][1]

    def __iter__(self) -> Iterator[int]:
        for low, high in self.ranges:
            yield from range(low, high + 1)

    def __bool__(self) -> bool:
        return self.size > 0

    def __or__(self, other: Domain) -> Domain:
        return Domain(self.ranges + other.ranges)

    def __sub__(self, other: Domain) -> Domain:
        if not self:
            return self
        return self & other.complement(self.min, self.max)

    def __and__(self, other: Domain) -> Domain:
        """Each range of the set with fewer ranges cuts a slice out of the other set."""
        few, many = (other, self) if len(other.ranges) <= len(self.ranges) else (self, other)
        ranges = many.ranges
        common: list[tuple[int, int]] = []
        for low, high in few.ranges:
            first = bisect_left(ranges, low, key=_END)
            stop = bisect_right(ranges, high, first, key=_START)
            if first < stop:
                common += ranges[first:stop]
                if ranges[first][0] < low:
                    common[first - stop] = low, ranges[first][1]
                if ranges[stop - 1][1] > high:
                    common[-1] = common[-1][0], high
        return many if tuple(common) == ranges else Domain._of_apart(common)

    def complement(self, low: int, high: int) -> Domain:
        """The values of low..high that this set lacks."""
        inside = (self & Domain.between(low, high)).ranges
        starts = [low] + [end + 1 for _, end in inside]
        ends = [start - 1 for start, _ in inside] + [high]
        return Domain._of_apart([gap for gap in zip(starts, ends, strict=True) if gap[0] <= gap[1]])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Domain) and self.ranges == other.ranges

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return " ".join(str(a) if a == b else f"{a}..{b}" for a, b in self.ranges)
