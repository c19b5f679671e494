"""A solver that stays open, for one question after another."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any

from xsolve.api.solving import Result, Solution, carry_out, named, own_signs
from xsolve.api.what_if import WhatIf
from xsolve.errors import InstanceError, OptionError, UnsupportedError
from xsolve.explain.clash import Clash
from xsolve.explain.finding import Finding, conclude
from xsolve.explain.fix import Fix
from xsolve.explain.inquiry import Inquiry
from xsolve.explain.records import Record, RuleRecord, records, rule_record
from xsolve.model.instance import Instance
from xsolve.model.origins import Label
from xsolve.model.terms import Var
from xsolve.options import Options, parse_options
from xsolve.queries.derived import assuming, without_objective
from xsolve.queries.run import UserRun
from xsolve.run.checker import Checker
from xsolve.run.incremental import Incremental
from xsolve.run.limits import Limits
from xsolve.run.patience import Patience, setup_effort
from xsolve.run.stopping import check_stopping
from xsolve.run.task import Task
from xsolve.xcsp3.addition import AdditionReader
from xsolve.xcsp3.hint import read_mapping
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.source import Source

REFUSED_OPTIONS = (
    *("count", "all", "solutions", "within", "diverse", "write_order"),  # not one answer
    *("hint", "near", "over", "max_failures"),  # for one call
)
#: How long a call that was stopped waits for its search to return to the root.
GRACE_SECONDS = 0.2
#: What a fresh run is taken to need for its search, until there has been one.
FIRST_EFFORT = 20_000_000


@dataclass(frozen=True, eq=False)
class Explanation:
    """A clash, from `Solver.explain`, or the constraints to drop, from `Solver.fix`."""

    #: "UNSATISFIABLE", or else "SATISFIABLE" or "UNKNOWN", and then the next two are empty.
    status: str
    #: Those of a clash cannot all hold with the assumed values of `clash`.
    constraints: list[Record]
    clash: dict[str, int | str]
    #: Whether it is proven that each is needed, or that no fix is smaller.
    minimal: bool
    #: The rules that have those constraints.
    rules: list[RuleRecord] = field(default_factory=list)
    #: Of a fix: a solution of the rest, and whether no fix of this size allows a better one.
    solution: Solution | None = None
    optimal: bool = False


class Solver:
    """Reads and posts an instance once, and keeps what it learns. Options are those of `solve`.

    `time` and `memory` limit each call. Here and in the methods that change the instance, they
    raise TimeoutError or MemoryError.
    """

    def __init__(self, instance: Source | Instance, **options: Any) -> None:
        self._options = parse_options(options)
        for name in self._options.given.intersection(REFUSED_OPTIONS):
            raise OptionError(name, "a Solver does not take this option")
        self._lock = threading.Lock()
        self._instance: Instance | None = None
        self._network: Incremental | None = None
        self._reader: AdditionReader | None = None
        #: For each addition in force, by number: how many entries it has in the constraints.
        self._additions: dict[int, int] = {}
        self._n_additions = 0
        if isinstance(instance, Instance):  # from a bridge; the first call posts it
            read = self._instance = instance
        else:
            read = self._post(lambda task: read_instance(instance, task.pause))
        n_items = len(read.variables) + read.first_numbers[-1]
        self._patience = Patience(FIRST_EFFORT + setup_effort(n_items), ratio=1)

    def add(self, constraints: str) -> int:
        """Adds what `<constraints>` could hold, or one expression such as "ne(x,y)".

        Returns the addition's number, for `remove`. If it raises, nothing is added. An
        InstanceError has the line in this text.
        """
        with self._open() as instance:
            number = self._n_additions + 1
            label = Label("block", 0, note=f"addition {number}")

            def read(task: Task) -> Instance:
                added = self._reader_of(instance).constraints(constraints, label)
                labels = (*instance.labels, *added.labels)
                return replace(
                    instance, constraints=instance.constraints + added.constraints, labels=labels
                )

            self._additions[number] = len(self._post(read).constraints) - len(instance.constraints)
            self._n_additions = number
            return number

    def remove(self, addition: int) -> None:
        """Takes back the addition for which `add` returned this number."""
        with self._open() as instance:
            if type(addition) is not int or addition not in self._additions:
                raise ValueError(f"no addition has the number {addition!r}")
            n_later = sum(size for number, size in self._additions.items() if number > addition)
            end = len(instance.constraints) - n_later
            start = end - self._additions[addition]
            constraints = instance.constraints[:start] + instance.constraints[end:]
            labels = instance.labels[:start] + instance.labels[end:]
            self._network = None  # what it has learned may rest on the addition
            self._post(lambda task: replace(instance, constraints=constraints, labels=labels))
            del self._additions[addition]

    def set_objective(self, objective: str | None) -> None:
        """Replaces the objective by a `<minimize>`, a `<maximize>` or `<objectives>`, or by none.

        If it raises, the objective stays.
        """
        with self._open() as instance:

            def read(task: Task) -> Instance:
                new = self._reader_of(instance).objective(objective or "")
                return replace(instance, objective=new)

            self._network = None
            self._post(read)

    def solve(
        self,
        *,
        assume: Mapping[str, Any] | None = None,
        hint: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        near: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        over: str | list[str] | None = None,
        time: float | str | None = None,
    ) -> Result:
        """Solves, or optimises, with some values assumed for this call only.

        `assume` is as `Result.values`, with None for a free cell; a key may also be a cell, "x[2]".
        """
        with self._open() as instance:
            started, options = monotonic(), self._with(hint=hint, near=near, over=over, time=time)
            assumed, limits = _read_assumed(instance, assume), Limits(options, started)
            if options.near or options.over:
                run = UserRun(assuming(instance, assumed), options, started)
                result = carry_out(run, None)
                is_refuted = result.status == "UNSATISFIABLE"
                return replace(result, clash=_by_name(instance, assumed)) if is_refuted else result
            if instance.objective and instance.objective.is_pareto:
                raise UnsupportedError("a Solver gives no Pareto front; use xsolve.solutions")
            check_stopping(instance, options)
            network = self._network = self._network or Incremental(options)
            call = WhatIf(instance, assumed, options, network, self._patience)
            self._perform(Task(limits), call.run)
            return _result_of(call, limits, started)

    def explain(
        self, *, assume: Mapping[str, Any] | None = None, time: float | str | None = None
    ) -> Explanation:
        """A minimal set of constraints and assumed values that cannot hold together."""
        with self._open() as instance:
            options = self._with(time=time)
            limits, assumed = Limits(options, monotonic()), _read_assumed(instance, assume)
            plain, _ = without_objective(instance, None)
            clash = Clash(assuming(plain, assumed), 0, _plain(options))
            finding = _inquire(clash, instance, limits)
            listed, first = finding.numbers or [], plain.first_numbers[-1]
            variables = list(assumed)
            blamed = [variables[n - first] for n in listed if n >= first]
            return Explanation(
                finding.status,
                records(plain, [n for n in listed if n < first]),
                _by_name(instance, {x: assumed[x] for x in blamed}),
                finding.complete and finding.numbers is not None,
                [rule_record(rule) for rule in finding.rules if rule.numbers[0] < first],
            )

    def fix(
        self,
        *,
        keep: str | Iterable[str] = (),
        drop: str | Iterable[str] = (),
        assume: Mapping[str, Any] | None = None,
        time: float | str | None = None,
    ) -> Explanation:
        """A smallest set of constraints to drop, and the best solution that it can find then.

        Rules that `keep` names stay, as the assumed values do. If `drop` names any, only those go.
        """
        with self._open() as instance:
            options = self._with(time=time)
            limits, assumed = Limits(options, monotonic()), _read_assumed(instance, assume)
            plain, n_given = without_objective(instance, None)
            asked, names = assuming(plain, assumed), (_names("keep", keep), _names("drop", drop))
            fix = Fix(asked, n_given + len(assumed), _plain(options), instance.objective, *names)
            finding = _inquire(fix, instance, limits)
            return Explanation(
                finding.status,
                records(plain, finding.numbers or []),
                {},
                finding.complete and finding.status == "UNSATISFIABLE",
                list(map(rule_record, finding.rules)),
                named(instance, finding.solution) if finding.solution else None,
                finding.is_optimal,
            )

    def close(self) -> None:
        """Frees the memory. Any later call but `close` raises ValueError."""
        with self._lock:
            self._instance = self._network = self._reader = None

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

    def _reader_of(self, instance: Instance) -> AdditionReader:
        self._reader = self._reader or AdditionReader(instance)
        return self._reader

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


def _plain(options: Options) -> Options:
    """Explanations choose their own strategies."""
    return Options(
        time=options.time, cpu_time=options.cpu_time, seed=options.seed, table=options.table
    )


def _inquire(inquiry: Inquiry, instance: Instance, limits: Limits) -> Finding:
    try:
        Task(limits).perform(inquiry.run)
    finally:
        inquiry.oracle.halt()
    return conclude(inquiry, instance.objective, limits)


def _names(option: str, given: str | Iterable[str]) -> list[str]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise OptionError(option, "expected the name of a rule, or several")
    return names


def _read_assumed(instance: Instance, assume: Mapping[str, Any] | None) -> dict[Var, int]:
    if assume is not None and not isinstance(assume, Mapping):
        raise OptionError("assume", "expected a mapping from names to values")
    try:
        return read_mapping(instance, assume or {})
    except InstanceError as error:
        raise OptionError("assume", error.cause) from None


def _by_name(instance: Instance, values: Mapping[Var, int]) -> dict[str, int | str]:
    return {x.name: instance.shown_value(x, value) for x, value in values.items()}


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
