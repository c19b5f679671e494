"""Chooses which variables to compute from others, so that no definition depends on itself."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from xsolve.flat.model import FlatModel
from xsolve.util.halting import polled


class Candidate(NamedTuple):
    """Some constraints that give each output, once the inputs are known.

    An *equation* has its outputs among its inputs, and gives whichever one is known last.
    """

    inputs: Sequence[int]
    outputs: Sequence[int]
    is_equation: bool = False


def choose_definitions(flat: FlatModel, candidates: Sequence[Candidate]) -> dict[int, int]:
    """For each defined variable, in an order of evaluation, the number of its candidate.

    A candidate is taken as soon as it is ready, equations last. When none is, one more variable
    becomes a decision: first those that nothing could define, and then those with few values.
    """
    known = (flat.low == flat.high).tolist()
    readers: list[list[int]] = [[] for _ in known]
    missing = []
    reluctance = [0] * len(known)
    ready: tuple[deque[int], deque[int]] = deque(), deque()
    for number, (inputs, outputs, is_equation) in enumerate(polled(candidates)):
        unknown = {i for i in inputs if not known[i]}
        for i in unknown:
            readers[i].append(number)
        for i in outputs:
            reluctance[i] = max(reluctance[i], 1 if is_equation else 2)
        missing.append(len(unknown) - is_equation)
        if missing[number] == 0:
            ready[is_equation].append(number)

    def learn(i: int) -> None:
        known[i] = True
        for number in readers[i]:
            missing[number] -= 1
            if missing[number] == 0:
                ready[candidates[number].is_equation].append(number)

    chosen: dict[int, int] = {}
    order = sorted(range(len(known)), key=lambda i: (reluctance[i], flat.domains[i].size))
    for i in polled(order):
        while reluctance[i] and (ready[0] or ready[1]):
            number = (ready[0] or ready[1]).popleft()
            for output in candidates[number].outputs:
                if not known[output]:
                    chosen[output] = number
                    learn(output)
        if not known[i]:
            learn(i)
    return chosen
