"""A solver that stays open, for one question after another."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

from xsolve.api.solving import Result, named, own_signs
from xsolve.api.what_if import WhatIf
from xsolve.errors import InstanceError, OptionError
from xsolve.explain.clash import Clash
from xsolve.explain.question import assuming, without_objective
from xsolve.explain.records import Record, records
from xsolve.model.instance import Instance
from xsolve.model.origins import Label
from xsolve.model.terms import Var
from xsolve.options import Options, parse_options
from xsolve.run.checker import Checker
from xsolve.run.incremental import Incremental
from xsolve.run.limits import Limits
from xsolve.run.patience import Patience, setup_effort
from xsolve.run.task import Task
from xsolve.xcsp3.addition import AdditionReader
from xsolve.xcsp3.hint import read_mapping
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.source import Source

#: They ask for something other than one answer, or belong to one call.
REFUSED_OPTIONS = ("count", "all", "solutions", "write_order", "hint")
#: How long a call that was stopped waits for its search to return to the root.
GRACE_SECONDS = 0.2
#: What a fresh run is taken to need for its search, until there has been one.
FIRST_EFFORT = 20_000_000


@dataclass(frozen=True, eq=False)
class Explanation:
    #: "UNSATISFIABLE", or else "SATISFIABLE" or "UNKNOWN", and then the next two are empty.
    status: str
    #: They cannot all hold with the assumed values of `clash`.
    constraints: list[Record]
    clash: dict[str, int | str]
    #: Whether it is proven that each of them is needed. It is not if a limit came first.
    minimal: bool


class Solver:
    """Reads and posts an instance once, and keeps what it learns. Options are those of `solve`.

    `time` and `memory` limit each call. Here and in `add`, they raise TimeoutError or MemoryError.
    """

    def __init__(self, instance: Source | Instance, **options: Any) -> None:
        self._options = parse_options(options)
        for name in self._options.given.intersection(REFUSED_OPTIONS):
            raise OptionError(name, "a Solver does not take this option")
        self._lock = threading.Lock()
        self._instance: Instance | None = None
        self._network: Incremental | None = None
        self._additions: AdditionReader | None = None
        self._n_additions = 0
        if isinstance(instance, Instance):  # from a bridge; the first call posts it
            read = self._instance = instance
        else:
            read = self._post(lambda task: read_instance(instance, task.pause))
        n_items = len(read.variables) + read.first_numbers[-1]
        self._patience = Patience(FIRST_EFFORT + setup_effort(n_items), ratio=1)

    def add(self, constraints: str) -> None:
        """Adds, for good, what `<constraints>` could hold, or one expression such as "ne(x,y)".

        If it raises, nothing is added. An InstanceError has the line in this text.
        """
        with self._open() as instance:
            label = Label("block", 0, note=f"addition {self._n_additions + 1}")

            def read(task: Task) -> Instance:
                self._additions = self._additions or AdditionReader(instance)
                return self._additions.read(instance, constraints, label)

            self._post(read)
            self._n_additions += 1

    def solve(
        self,
        *,
        assume: Mapping[str, Any] | None = None,
        hint: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        time: float | str | None = None,
    ) -> Result:
        """Solves, or optimises, with some values assumed for this call only.

        `assume` is as `Result.values`, with None for a free cell; a key may also be a cell, "x[2]".
        """
        with self._open() as instance:
            started, options = monotonic(), self._with(hint=hint, time=time)
            assumed, limits = _read_assumed(instance, assume), Limits(options, started)
            network = self._network = self._network or Incremental(options)
            call = WhatIf(instance, assumed, options, network, self._patience)
            self._perform(Task(limits), call.run)
            return _result_of(call, limits, started)

    def explain(
        self, *, assume: Mapping[str, Any] | None = None, time: float | str | None = None
    ) -> Explanation:
        """A minimal set of constraints and assumed values that cannot hold together."""
        with self._open() as instance:
            limits = Limits(self._with(time=time), monotonic())
            assumed = _read_assumed(instance, assume)
            plain, _ = without_objective(instance, None)
            options = Options(seed=self._options.seed, table=self._options.table)
            clash = Clash(assuming(plain, assumed), 0, options)
            try:
                Task(limits).perform(clash.run)
            finally:
                clash.oracle.halt()
            status, complete, (numbers, _) = clash.snapshot()
            listed, first = [] if numbers is None else numbers.tolist(), plain.first_numbers[-1]
            variables = list(assumed)
            blamed = [variables[n - first] for n in listed if n >= first]
            return Explanation(
                status,
                records(plain, [n for n in listed if n < first]),
                _by_name(instance, {x: assumed[x] for x in blamed}),
                complete and numbers is not None,
            )

    def close(self) -> None:
        """Frees the memory. Any later call but `close` raises ValueError."""
        with self._lock:
            self._instance = self._network = self._additions = None

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def _open(self) -> Iterator[Instance]:
        with self._lock:
            if self._instance is None:
                raise ValueError("the Solver is closed")
            yield self._instance

    def _with(self, **settings: Any) -> Options:
        parsed = parse_options(settings)
        return replace(self._options, **{name: getattr(parsed, name) for name in parsed.given})

    def _post(self, read: Callable[[Task], Instance]) -> Instance:
        """Makes what is read the instance, if it can all be posted."""
        task, posted = Task(Limits(self._options, monotonic())), []
        network = self._network = self._network or Incremental(self._options)

        def work() -> None:
            posted.append(read(task))
            network.update(posted[0])

        try:
            if not self._perform(task, work):
                error = MemoryError if task.limits.passed == "memory" else TimeoutError
                raise error(f"the {task.limits.passed} limit came before all was read and posted")
        except BaseException:
            if posted:  # the network may have what the instance does not
                self._network = None
            raise
        self._instance = posted[0]
        return posted[0]

    def _perform(self, task: Task, work: Callable[[], None]) -> bool:
        """A network that the work has not left in order is dropped. The next call posts another."""
        network, self._network = self._network, None
        assert network
        try:
            return task.perform(work)
        finally:
            if task.idle.wait(GRACE_SECONDS) and network.is_sound:
                self._network = network
            else:
                network.halt()


def _read_assumed(instance: Instance, assume: Mapping[str, Any] | None) -> dict[Var, int]:
    if assume is not None and not isinstance(assume, Mapping):
        raise OptionError("assume", "expected a mapping from names to values")
    try:
        return read_mapping(instance, assume or {})
    except InstanceError as error:
        raise OptionError("assume", error.cause) from None


def _by_name(instance: Instance, values: Mapping[Var, int]) -> dict[str, int | str]:
    symbolic = instance.symbolic_variables
    return {x.name: instance.symbols[v] if x in symbolic else v for x, v in values.items()}


def _result_of(call: WhatIf, limits: Limits, started: float) -> Result:
    instance, complete, best = call.instance, call.complete, call.best
    seconds = round(monotonic() - started, 3)
    times = {"setup_time": 0.0, "search_time": seconds}
    statistics = {**call.counts(), **times, "found_solutions": call.n_found}
    bound = own_signs(instance, call.fresh.bound) if call.fresh else None
    if not best and not complete:
        return Result("UNKNOWN", None, None, bound, False, statistics)
    if not best:
        clash = _by_name(instance, {x: call.assumed[x] for x in call.clash})
        return Result("UNSATISFIABLE", None, None, None, True, statistics, clash)
    Checker(limits).verify(assuming(instance, call.assumed), best)
    solution = named(instance, best)
    status = "OPTIMUM FOUND" if complete and instance.objective else "SATISFIABLE"
    bound = solution.cost if complete else bound
    return Result(status, solution.values, solution.cost, bound, complete, statistics)
