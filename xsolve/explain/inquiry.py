"""What the searches for a clash and for a fix have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsolve.explain.oracle import Oracle
from xsolve.model.instance import Instance
from xsolve.model.parts import Numbers
from xsolve.options import Options

#: Some constraints, and values that go with them.
Answer: TypeAlias = tuple[Numbers | None, NDArray[np.int64] | None]


class Inquiry(ABC):
    """`run` is for a task's thread. At any moment, the caller's may take a `snapshot`."""

    def __init__(self, instance: Instance, n_given: int, options: Options) -> None:
        """The last `n_given` constraints are not in question. There is no objective."""
        self.instance, self.options = instance, options
        total = instance.first_numbers[-1]
        self.numbers = np.arange(total, dtype=np.int64)
        self.soft, self.given = self.numbers[: total - n_given], self.numbers[total - n_given :]
        self.oracle = Oracle(instance, options)
        #: Without a time limit, work that only polishes the answer must end by itself.
        self.is_timed = bool(options.time or options.cpu_time)
        self.status = "UNKNOWN"
        self.phase = "solving"
        self.answer: Answer = None, None
        #: Whether the answer is proven final.
        self.complete = False

    def run(self) -> None:
        verdict = self.oracle.decide(self.numbers)
        if verdict.values is not None:
            self.answer, self.status, self.complete = (None, verdict.values), "SATISFIABLE", True
        else:
            self.explain()

    def snapshot(self) -> tuple[str, bool, Answer]:
        """The status, `complete` and the answer, read in an order that never claims too much."""
        complete, status = self.complete, self.status
        return status, complete, (None, None) if status == "UNKNOWN" else self.answer

    @abstractmethod
    def explain(self) -> None:
        """Once it is known that there is no solution."""

    def progress(self) -> list[str]:
        return []
