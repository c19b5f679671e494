"""One `xsolve explain`, from the file to a checked answer, within the limits."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from xsolve.explain.clash import Clash
from xsolve.explain.finding import Finding, conclude
from xsolve.explain.fix import Fix
from xsolve.explain.inquiry import Inquiry
from xsolve.options import Options
from xsolve.queries.derived import without_objective
from xsolve.run.limits import Limits
from xsolve.run.task import Task
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.source import Source


class Request:
    def __init__(
        self,
        source: Source,
        options: Options,
        started: float,
        cost: Sequence[int] | None,
        fix: bool,
        keep: Sequence[str] = (),
        drop: Sequence[str] = (),
    ) -> None:
        self.source, self.options, self.started = source, options, started
        self.cost, self.fix, self.keep, self.drop = cost, fix, keep, drop
        self.limits = Limits(options, started)
        self.inquiry: Inquiry | None = None

    def answer(self, tick: Callable[[], None] = lambda: None) -> Finding:
        """Raises InstanceError, or OptionError if the cost or a name does not fit the instance."""
        task = Task(self.limits)
        try:
            task.perform(lambda: self._inquire(task), tick)
        finally:
            if self.inquiry:
                self.inquiry.oracle.halt()
        return conclude(self.inquiry, self._objective, self.limits) if self.inquiry else Finding()

    def _inquire(self, task: Task) -> None:
        read = read_instance(self.source, task.pause)
        self._objective = read.objective
        instance, n_given = without_objective(read, self.cost)
        if self.fix:
            self.inquiry = Fix(
                instance, n_given, self.options, read.objective, self.keep, self.drop
            )
        else:
            # Without a cost, the objective's divisors may or may not matter.
            self.inquiry = Clash(instance, 0 if self.cost is None else n_given, self.options)
        self.inquiry.run()
