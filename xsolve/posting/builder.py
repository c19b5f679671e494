"""A network under construction: its variables, its facts, and what posting has already built."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

from xsolve.engine.atoms import EQ, GE, NE, Fact, negate
from xsolve.engine.network import Network
from xsolve.errors import UnsupportedError
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.instance import Instance
from xsolve.model.terms import Term, Var
from xsolve.options import Options

BOOLEAN = Domain.between(0, 1)


class InconsistentError(Exception):
    """Posting has shown that there is no solution."""


class Builder:
    """Variable `v`, of the instance or auxiliary, has the view `2 * v.index` in the store.

    An auxiliary variable need not be a function of the instance's: search counts solutions over
    the instance's variables alone. A variable's `domain` is its initial one; `self.domain` gives
    the present one.
    """

    def __init__(self, instance: Instance, options: Options, network: Network) -> None:
        self.options = options
        self.network = network
        self.store = network.store
        self.variables: list[Var] = []
        #: For rules to share work. A key starts with a word that is the rule's own.
        self.cache: dict[tuple[Any, ...], Any] = {}
        #: What rules leave for the end, when all constraints are posted and propagated.
        self.finishers: list[Callable[[], None]] = []
        #: (start, length) of the tasks of scheduling constraints, for search.
        self.tasks: dict[Var, Term] = {}
        #: By plain view: the terms and the total of an equation that seems to define it.
        self.definitions: dict[int, tuple[dict[int, int], int]] = {}
        #: The view that only bounds the cost, and must stay free until search fixes it last.
        self.cost_bound = -1
        for variable in instance.variables:
            self._add(variable, enumerable=False)
        self.true: Fact = (2 * self.constant(0).index, GE, 0)
        self.false: Fact = negate(self.true)

    def new_var(self, domain: Domain, enumerable: bool = False) -> Var:
        """An auxiliary variable. If `enumerable`, it has a bitset however large it is."""
        if domain:
            check_magnitude(max(-domain.min, domain.max))
        return self._add(Var(len(self.variables), f"aux{len(self.variables)}", domain), enumerable)

    def _add(self, variable: Var, enumerable: bool) -> Var:
        if not variable.domain:
            raise InconsistentError
        self.variables.append(variable)
        x = self.store.new_variable(variable.domain, enumerable)
        if len(variable.domain.ranges) > 1 and self.store.wide(x):
            for (_, end), (start, _) in pairwise(variable.domain.ranges):
                self.network.post_clause([(x ^ 1, GE, -end), (x, GE, start)])
        return variable

    def constant(self, value: int) -> Var:
        if ("constant", value) not in self.cache:
            self.cache["constant", value] = self.new_var(Domain.between(value, value))
        return self.cache["constant", value]

    def new_fact(self) -> Fact:
        """A fresh Boolean variable's being 1."""
        return (2 * self.new_var(BOOLEAN).index, GE, 1)

    def bounds(self, variable: Var) -> tuple[int, int]:
        return self.store.bounds(2 * variable.index)

    def domain(self, variable: Var) -> Domain:
        """The values that a variable has now; a wide one may have lost some of them."""
        x = 2 * variable.index
        size = self.store.count(x)
        if size == variable.domain.size and not self.store.wide(x):
            return variable.domain
        key = ("domain", x, size)
        if key not in self.cache:
            low, high = self.store.bounds(x)
            self.cache[key] = (
                variable.domain & Domain.between(low, high)
                if size == high - low + 1
                else Domain.of(self.store.values(x))
            )
        if not self.cache[key]:
            # The bounds of a wide variable lie in a gap, whose clause has yet to propagate.
            raise InconsistentError
        return self.cache[key]

    def post(self, propagator: Any) -> None:
        self.network.post(propagator)

    def clause(self, facts: Iterable[Fact]) -> None:
        """At least one of the facts holds."""
        distinct = dict.fromkeys(map(self.normal, facts))
        if self.true in distinct or any(negate(fact) in distinct for fact in distinct):
            return
        self.network.post_clause(list(distinct))
        if self.network.failed:
            raise InconsistentError

    def normal(self, fact: Fact) -> Fact:
        """`true`, `false`, or the fact; on a variable with two values, as a bound."""
        x, op, value = fact
        low, high = self.store.bounds(x)
        if op == GE:
            if not low < value <= high:
                return self.true if value <= low else self.false
            if self.store.count(x) == 2:
                return (x, GE, 1 + low) if x & 1 else (x, GE, high)
            return fact
        if not low <= value <= high or not self.store.has(x, value):
            return self.true if op == NE else self.false
        if low == high:
            return self.true if op == EQ else self.false
        if self.store.count(x) == 2:
            return (x, GE, high) if (op == EQ) == (value == high) else (x ^ 1, GE, 1 - high)
        return fact

    def settle(self) -> None:
        """Propagates what is posted, so that later rules see smaller domains."""
        if not self.network.settle() and self.network.failed:
            raise InconsistentError


def check_magnitude(magnitude: int) -> None:
    if magnitude > MAX_MAGNITUDE:
        raise UnsupportedError("a value here can reach 2^62, beyond xsolve's 64-bit arithmetic")
