"""The run that a user asks for: a plain one, or a query that looks like one from outside."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any

from xsolve.errors import OptionError
from xsolve.model.instance import Instance
from xsolve.model.terms import Var
from xsolve.options import Options
from xsolve.run import Cost, Found, Run
from xsolve.run.stopping import check_stopping
from xsolve.run.workers import Workers
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.source import Source

if TYPE_CHECKING:
    from xsolve.queries.query import Query


class UserRun(Run):
    """Whether there is a query shows once the instance is read, since that may ask for a front."""

    def __init__(
        self, source: Source | Instance, options: Options, started: float, iterating: bool = False
    ) -> None:
        super().__init__(source, options, started, iterating)
        self.query: Query | None = None
        several = iterating or options.all or options.count or options.solutions
        for name in options.given & {"over", "within"}:
            if not (several or options.near or options.diverse):
                raise OptionError(name, "it needs all, count, solutions, diverse or near")

    def events(self) -> Generator[Found | None, None, None]:
        yield from super().events()
        if not self.query or self.complete:
            return
        self.stopped_by = self.stopped_by or self.query.stopped_by
        for found in self.query.answers[self.given : self.options.solutions]:
            if not self._take(found := self.stamped(found)):
                return
            yield found

    @property
    def changes(self) -> dict[Var, tuple[int, int]] | None:
        """With the option `near`: the old and the new value of each variable that has changed."""
        return self.query.changes(self.best) if self.query and self.best else None

    def _new_workers(self, observe: Callable[[Context], list[Any]]) -> Workers:
        return _QueryWorkers(self.source, self, self.limits, observe)

    def _reason_to_stop(self, is_idle: bool) -> str | None:
        """A query leaves that to its nested runs."""
        return None if self.query else super()._reason_to_stop(is_idle)

    @property
    def gives_each_solution(self) -> bool:
        return self.query.gives_each_solution if self.query else super().gives_each_solution

    @property
    def enumerating(self) -> bool:
        return self.query.enumerating if self.query else super().enumerating

    @property
    def status(self) -> str:
        if self.options.near and self.complete and self.best:
            return "OPTIMUM FOUND"
        return super().status

    @property
    def bound(self) -> Cost | None:
        return self.query.bound if self.query else super().bound

    def counts(self) -> Counter[str]:
        return self.query.counts() if self.query else super().counts()

    def statistics(self) -> dict[str, int | float]:
        return super().statistics() | (self.query.statistics() if self.query else {})


class _QueryWorkers(Workers):
    state: UserRun

    def _main(self) -> None:
        run, instance = self.state, self.source
        if not isinstance(instance, Instance):
            instance = read_instance(instance, self.pause)
        check_stopping(instance, run.options)
        if kind := _query_for(instance, run.options):
            run.instance = instance
            run.query = kind(run, self.observe)
            return self._relay(run.query)
        if run.options.over:
            from xsolve.queries.derived import projected

            run.instance, with_fewer = instance, projected(instance, run.options.over)
            instance = with_fewer if run.enumerating else instance
        self.source = instance
        super()._main()

    def _relay(self, query: Query) -> None:
        for found in query.solutions():
            self.events.send(self.state.stamped(found))
        if query.stopped_by:
            self.halt()
        else:
            self.events.send(Outcome.COMPLETE)


def _query_for(instance: Instance, options: Options) -> type[Query] | None:
    """The imports are here so that a plain run starts sooner."""
    objective = instance.objective
    if objective and objective.is_pareto and options.diverse:
        raise OptionError("diverse", "Pareto objectives have no best cost; solve for the front")
    if options.within is not None:
        from xsolve.queries.derived import check_margin

        check_margin(objective, options.within)
    if options.near:
        from xsolve.queries.nearest import Nearest

        return Nearest
    if options.diverse:
        from xsolve.queries.diverse import Diverse

        return Diverse
    if options.within is not None:
        from xsolve.queries.within import Within

        return Within
    if objective and objective.is_pareto and not (options.all or options.count):
        from xsolve.queries.pareto import Pareto

        return Pareto
    return None
