"""The searches that look for a contradiction, each on a learning network with a log of its own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import IO, Any

from xsolve.checker.domains import Variable
from xsolve.checker.formulas import total
from xsolve.checker.intervals import bounds_of
from xsolve.checker.steps import linear_row
from xsolve.engine.network import Network
from xsolve.flat.atoms import (
    TRUE,
    View,
    at_least,
    at_most,
    differs,
    is_opposite,
    opposite,
    signed,
    value_of,
    variable_of,
)
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import NO_ORIGIN, magnitude
from xsolve.flatten.builder import view
from xsolve.model.constraints import Constraint
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.terms import Term, Var, call
from xsolve.options import Options
from xsolve.parameters import PARAMETERS
from xsolve.posting.model import fill
from xsolve.posting.poster import Poster
from xsolve.posting.problem import MAX_EXPANSION, Problem
from xsolve.proof.facts import scope_of
from xsolve.proof.flattening import Flattening
from xsolve.proof.log import ProofLog, Writer
from xsolve.propagators.linear import LinearLessEqual
from xsolve.search.aim import Aim
from xsolve.search.context import Context
from xsolve.search.learning.assumptions import Assumptions
from xsolve.search.learning.cores import CoreSearch
from xsolve.search.learning.learner import Learner
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_search, learning
from xsolve.util.halting import check, polled, running

#: Besides those of tables and sums: the propagators whose inferences the checker's tests cover.
#: Any other is left out.
CHECKED = (
    *("AllDifferentBounds", "AllDifferentMatching", "AllDifferentValues", "AtLeastNValues"),
    *("AtMost", "CardinalityFlow", "Connected", "Disjunctive", "DistinctLists", "Element"),
    *("ElementBounds", "Equal", "Inverse", "LayeredGraph", "LexLess", "Maximum", "Member"),
    *("NValuesMatching", "NoSubtour", "NotEqual", "Occurrences", "Precedes", "Product"),
    "Timetable",
)
#: A leap over a cycle has no step, so only a propagation of so many changes may make one.
QUIET = 1 << 18


class NotCertifiedError(Exception):
    """Its message completes "not certified, because"."""


class _Poster(Poster):
    def make_variables(self) -> None:
        super().make_variables()
        self.store.set_learning(True)  # from here on, the log hears of each change at the root

    def post(self, kind: Any, *arguments: Any) -> None:
        if kind.__name__ in CHECKED:
            super().post(kind, *arguments)

    post_resource = post


class Attempt:
    """A network of the flattening. Its *penalty* is the cost, negated if maximising."""

    def __init__(self, flattening: Flattening, flat: FlatModel) -> None:
        self.flattening, self.facts = flattening, flattening.facts
        self.network = network = Network()
        self.log = ProofLog(network, PARAMETERS.proof_words)
        self.is_spent = False
        #: A penalty that no solution is below, the fact that shows it, and the steps up to then.
        self.proved: tuple[int, int, int] | None = None
        network.origin, network.crawl.quiet = NO_ORIGIN, QUIET
        with running(network):
            self.problem: Problem = fill(_Poster(flat, Options(), network))

    def _start(self, seed: int, spares: int = 0) -> None:
        self.context = Context(self.problem, seed, False, None, spares)
        self.learner = Learner(self.network)

    def _search(self, options: Options, aim: Any) -> Any:
        return build_search(self.context, options, self.learner, aim)

    def take_turn(self, effort: int) -> bool:
        """Returns whether the log has reached a contradiction."""
        end = self.context.effort() + effort
        with running(self.network):
            while not (self.network.failed or self.is_spent) and self.context.effort() < end:
                if self._run(end) == Outcome.SOLUTION:
                    self._reject(self.context.values.tolist())
                check(self.network)
            if not self.network.failed:
                self._note_bound()
        return bool(self.network.failed)

    def _run(self, end: int) -> Outcome:
        """It ends at the root."""
        raise NotImplementedError

    def _note_bound(self) -> None:
        raise NotImplementedError

    def _is_wanted(self, values: list[int]) -> bool:
        return True

    def _reject(self, values: list[int]) -> None:
        """Posts a clause against each fact that the network's solution breaks."""
        broken = self._broken(self.flattening.unenforced, values)
        if not broken and self._is_wanted(values):
            broken = self._broken(range(self.flattening.n_facts), values)
            if not broken:
                raise NotCertifiedError("a solution contradicts it, which is a fault in xsolve")
        for self.network.origin in broken:
            scope = scope_of(self.facts.parts[self.network.origin])
            self.network.post_clause([differs(view(x), values[x.index]) for x in scope])
            self.context.charge(10_000)
            if self.network.failed:
                return

    def _broken(self, facts: Iterable[int], values: list[int]) -> list[int]:
        def holds(part: Any) -> bool:
            if isinstance(part, Constraint):
                return part.holds(values)
            return bounds_of(part, lambda x: Variable(x, Domain.of([values[x.index]]))) == (1, 1)

        return [fact for fact in polled(facts) if not holds(self.facts.parts[fact])]

    def write(self, stream: IO[bytes]) -> None:
        """The steps to the contradiction if there is one, or else to the bound that is proved."""
        lines = self.facts.lines
        named = [*range(self.facts.n_declared), *(x.variable.index for x in lines if x.variable)]
        if self.proved is None:
            last = self.log.add([], hints=[self.log.latest])
            writer = Writer(self.log, last + 1, named)
            writer.trim(last, self.facts.scope)
        else:
            writer = Writer(self.log, self.proved[2], named)
            writer.note_fact(self.proved[1], self.facts.scope)
            writer.trim(-1, self.facts.scope)
        for line in polled(self.facts.needed_lines(writer.facts, writer.variables)):
            stream.write(line.encode())
        writer.write(stream, self.facts.name)
        if self.proved:
            stream.write(b"i 0 %d\n" % self.proved[1])


class Refutation(Attempt):
    """Assumes at the root that the penalty is below the bound. Its heuristics take turns."""

    def __init__(
        self, flattening: Flattening, flat: FlatModel, bound: int, seed: int, surrogate: int | None
    ) -> None:
        super().__init__(flattening, flat)
        if surrogate is not None and self.problem.goal and not self.network.failed:
            self._post_if_stronger(surrogate, self.problem.goal.view)
        self._start(seed)
        self._plans = [
            learning(Options(seed=seed), "vsids/dom", restarts="modes"),
            learning(Options(seed=seed), "vsids", val="greedy", restarts="modes"),
            learning(Options(seed=seed), "pick3", lc=1),
        ]
        self._turns = 0
        self.searches: list[Any] = []
        if self.problem.goal and not self.network.failed:
            self._note_bound()
            self.network.origin = flattening.goal
            self.network.restrict(at_most(self.problem.goal.view, bound - 1))

    def _post_if_stronger(self, fact: int, penalty: View) -> None:
        """A row that bounds the penalty. It is long, so it must do better than the root does."""
        row: Any
        row, constant, _ = linear_row(self.facts.parts[fact])
        terms: Any = {signed(view(x), a): abs(a) for x, a in row.items()}
        store, weight = self.network.store, terms.get(opposite(penalty), 0)
        low, high = store.bounds(penalty)
        slack = -constant - sum(a * store.bounds(x)[0] for x, a in terms.items())
        fits = abs(constant) + magnitude(store.bounds, terms) <= MAX_MAGNITUDE
        if fits and slack < weight * (high - low):
            self.network.origin = fact
            self.network.post(LinearLessEqual(store, terms, -constant, TRUE))
            with running(self.network):
                self.network.settle()

    def _run(self, end: int) -> Outcome:
        turn = self._turns % len(self._plans)
        if turn == len(self.searches):
            self.searches.append(self._search(self._plans[turn], Aim(self.context)))
        outcome: Outcome = self.searches[turn].run(end)
        self.searches[turn].abandon()
        self._turns += outcome == Outcome.PAUSED
        return outcome

    def _note_bound(self) -> None:
        if self.problem.goal and self.flattening.goal is not None:
            least = self.network.store.bounds(self.problem.goal.view)[0]
            self.proved = least, self.flattening.goal, len(self.log)


class Cores(Attempt):
    """Core-guided search, for a cost that is a number."""

    def __init__(self, flattening: Flattening, flat: FlatModel, bound: int, seed: int) -> None:
        super().__init__(flattening, flat)
        assert self.problem.goal and flattening.goal is not None
        self.bound, self.penalty = bound, self.problem.goal.view
        #: The sum of these multiples of facts says that the weighted views stay below the bound.
        self.rows = [(1, flattening.goal)]
        self.variables = {x.index: x for x in flattening.b.variables}
        expansion = self._expand()
        self.problem = replace(self.problem, goal=replace(self.problem.goal, expansion=expansion))
        self._start(seed, PARAMETERS.proof_cores if len(expansion[0]) > 1 else 2)
        weights, constant = expansion
        size = abs(constant) + 2 * magnitude(self.network.store.bounds, weights)
        self.is_spent = size > MAX_EXPANSION
        if not self.is_spent:
            aim = Assumptions(self.context, self.learner)
            search = self._search(learning(Options(seed=seed), "vsids"), aim)
            self.cores = _CertifyingCores(self, search)
            self.cores.best = bound
        self._sum: tuple[int, int] = 0, 0

    def _expand(self) -> tuple[dict[View, int], int]:
        """The penalty, with each variable that an equation seems to define replaced by its sum."""
        b = self.flattening.b
        equations: dict[Var, Any] = {}
        for fact in self.flattening.rows:
            row: Any
            row, constant, is_equation = linear_row(self.facts.parts[fact])
            if is_equation and row:
                spans = {x: abs(a) * (b.bounds(x)[1] - b.bounds(x)[0]) for x, a in row.items()}
                widest = max(row, key=spans.__getitem__)
                if len(row) == 2 or b.domain(widest).size > 2:
                    equations.setdefault(widest, (fact, row, constant))
        terms = {b.var(self.penalty): -1 if is_opposite(self.penalty) else 1}
        pending, replaced, offset = list(terms), set[Var](), 0
        for x in pending:
            fact, row, constant = equations.get(x, (0, {}, 0))
            if not row or terms[x] % row[x] or not replaced.isdisjoint(row):
                continue
            replaced.add(x)
            multiple = -terms[x] // row[x]
            self.rows.append((multiple, fact))
            offset += multiple * constant
            pending += [y for y in row if y not in terms]
            for y, a in row.items():
                terms[y] = terms.get(y, 0) + multiple * a
        return {signed(view(x), a): abs(a) for x, a in terms.items() if a}, offset

    def term(self, x: View) -> Term:
        return call("mul", -1 if is_opposite(x) else 1, self.variables[variable_of(x)])

    def sum_of_rows(self) -> int:
        """As a fact."""
        if self._sum[0] < len(self.rows):
            views = self.cores.views[self.cores.weights > 0].tolist()
            fact = self.facts.combine(list(self.rows), total(map(self.term, views)))
            self._sum = len(self.rows), fact
        return self._sum[1]

    def _run(self, end: int) -> Outcome:
        self.context.upper = self.bound
        try:
            outcome = self.cores.run(end)
        except _OutOfSparesError:
            outcome, self.is_spent = Outcome.PAUSED, True
        self.cores.search.abandon()
        return outcome

    def _is_wanted(self, values: list[int]) -> bool:
        return value_of(self.penalty, values) < self.bound

    def _note_bound(self) -> None:
        if not self.is_spent:
            least = self.cores.constant + int(self.cores.weights @ self.cores._ranges()[0])
            self.proved = min(least, self.bound), self.sum_of_rows(), len(self.log)


class _OutOfSparesError(Exception):
    pass


class _CertifyingCores(CoreSearch):
    """Gives a step for each thing that core-guided search imposes at the root."""

    def __init__(self, attempt: Cores, search: Search) -> None:
        super().__init__(attempt.context, search)
        self.attempt, self.log = attempt, attempt.log

    def _tighten(self) -> None:
        if not self.network.failed:
            self.network.origin = self.attempt.sum_of_rows()
            super()._tighten()

    def _relax(self, core: list[int]) -> None:
        if len(self.spares) == 1:  # without any, weights would be dropped
            raise _OutOfSparesError
        if len(core) == 1:
            ((x, cap),) = self._pairs(core).tolist()
            self.log.add([at_least(x, cap + 1)], hints=[self.log.latest_derived])
        super()._relax(core)

    def _grain(self, view: View) -> int:
        return 1

    def _on_total(
        self, y: View, views: list[View], caps: list[int], least: int, weight: int
    ) -> None:
        """Defines y as the total's excess, and derives from the core that it is not negative."""
        attempt, log, core = self.attempt, self.log, self.log.latest_derived
        excess = attempt.variables[variable_of(y)] = Var(variable_of(y), "", Domain(()))
        fact = attempt.facts.define(excess, call("add", *map(attempt.term, views), -least))
        attempt.rows.append((weight, fact))
        hints = [
            log.add([at_most(x, cap), at_least(y, 0)], fact)
            for x, cap in zip(views, caps, strict=True)
        ]
        log.add([at_least(y, 0)], hints=[*hints, core])
        self.network.origin = fact
