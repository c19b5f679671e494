"""The arguments of the members of a group, in little memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from xsolve.model.terms import Term
from xsolve.util.halting import polled

Row: TypeAlias = "tuple[Term, ...]"
T = TypeVar("T")

#: So many rows at a time become Python objects.
BATCH = 4096


@dataclass(frozen=True, eq=False)
class Arguments:
    """Rows of terms of one length: column j of row k is `terms[codes[k, j]]`."""

    terms: Sequence[Term]
    codes: NDArray[np.int32]

    @staticmethod
    def of(rows: Sequence[Row]) -> Arguments:
        numbers: dict[Term, int] = {}
        codes = [[numbers.setdefault(term, len(numbers)) for term in row] for row in rows]
        return Arguments(list(numbers), np.array(codes or np.empty((0, 0)), np.int32))

    @property
    def width(self) -> int:
        return self.codes.shape[1]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, k: int) -> Row:
        return tuple(map(self.terms.__getitem__, self.codes[k].tolist()))

    def __iter__(self) -> Iterator[Row]:
        return self.mapped(lambda term: term)

    def mapped(self, function: Callable[[Term], T]) -> Iterator[tuple[T, ...]]:
        """The rows, with each term replaced by its image, which is worked out once."""
        images = np.empty(len(self.terms), object)
        for code in self._used(slice(None)):
            images[code] = function(self.terms[code])
        for start in polled(range(0, len(self), BATCH)):
            yield from map(tuple, images[self.codes[start : start + BATCH]].tolist())

    def distinct(self, column: int | slice = slice(None)) -> list[Term]:
        """The terms that stand in a column, or in any, in the order of their codes."""
        return list(map(self.terms.__getitem__, self._used(column)))

    def _used(self, column: int | slice) -> list[int]:
        used = np.zeros(len(self.terms), bool)
        used[self.codes[:, column]] = True
        return np.flatnonzero(used).tolist()
