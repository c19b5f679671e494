"""An assignment that violates just one constraint of a clash shows that the clash needs it.

Changing one value often gives such an assignment for another constraint, with no search. Source:
Belov and Marques-Silva, "Accelerating MUS Extraction with Recursive Model Rotation".
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray

from xsolve.model.constraints import Constraint
from xsolve.model.instance import Instance
from xsolve.model.parts import Numbers
from xsolve.model.terms import Var
from xsolve.util.halting import poll, polled

#: From one assignment, so many others are tried, and so many values of one variable.
MAX_MOVES = 40
MAX_VALUES = 10


class Witness:
    """Evaluates by definition, and only what a change of values touches."""

    def __init__(self, instance: Instance, numbers: Numbers) -> None:
        self.constraints: dict[int, Constraint] = {}
        self.scopes: dict[int, list[Var]] = {}
        self.on: dict[int, dict[int, None]] = defaultdict(dict)
        for number in polled(numbers.tolist()):
            c = self.constraints[number] = instance.origin(number).constraint
            self.scopes[number] = c.scope()
            for x in self.scopes[number]:
                self.on[x.index][number] = None
        self._array: NDArray[np.int64] | None = None
        self.values: list[int] = []
        self.violated: set[int] = set()

    def keep(self, numbers: Numbers) -> None:
        """Forgets the other constraints."""
        for number in self.constraints.keys() - set(numbers.tolist()):
            del self.constraints[number]
            self.violated.discard(number)
            for x in self.scopes.pop(number):
                del self.on[x.index][number]

    def move_to(self, values: NDArray[np.int64]) -> None:
        touched = set(self.constraints if self._array is None else ())
        for i in np.flatnonzero(values != self._array).tolist():
            touched.update(self.on.get(i, ()))
        self._array, self.values = values, values.tolist()
        self.violated -= touched
        self.violated.update(n for n in polled(touched) if not self._holds(n))

    def _holds(self, number: int) -> bool:
        return self.constraints[number].holds(self.values)

    def rotate(self, needed: set[int]) -> None:
        """Given that one constraint is violated: adds it, and any others found, to `needed`."""
        (first,) = self.violated
        needed.add(first)
        stack = [self._rotations(first, needed)]
        while stack:
            poll()
            number = next(stack[-1], None)
            if number is None:
                stack.pop()
            else:
                needed.add(number)
                stack.append(self._rotations(number, needed))

    def _rotations(self, violated: int, needed: set[int]) -> Iterator[int]:
        """Yields each new constraint while the values violate it alone, and then restores them."""
        moves = (
            move
            for x in self.scopes[violated]
            if not needed.issuperset(self.on[x.index])
            for move in product([x.index], self._other_values(x))
        )
        for i, value in islice(moves, MAX_MOVES):
            old, self.values[i] = self.values[i], value
            if self._holds(violated):
                broken = list(islice((n for n in self.on[i] if not self._holds(n)), 2))
                if len(broken) == 1 and broken[0] not in needed:
                    yield broken[0]
            self.values[i] = old

    def _other_values(self, x: Var) -> list[int]:
        value, reach = self.values[x.index], MAX_VALUES // 2
        near = x.domain if x.domain.size <= MAX_VALUES else range(value - reach, value + reach + 1)
        return [other for other in near if other != value and other in x.domain]
