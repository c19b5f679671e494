"""Flattens an instance so that each flat constraint follows from one fact of a certificate.

It first names subterms, by variables that the certificate defines. What is left of a fact is so
shallow that the usual rules of `flatten/` need no variable of their own. A rule that asks for one
is given up, and search then enforces that fact only by rejecting the assignments that break it.

None of this is trusted: the checker tests each inference against the fact that it cites.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from math import gcd
from typing import Any

from xsolve.checker.domains import Variable
from xsolve.checker.formulas import Coefficients, cost_terms, linearize, normal, total
from xsolve.checker.intervals import bounds_of
from xsolve.checker.parts import Definitions, Part, map_terms, objective_parts, parts
from xsolve.checker.steps import combination, disequality, linear_row, remainder_identity
from xsolve.flat import constraints as flat
from xsolve.flat.atoms import TRUE, Atom, at_least, signed
from xsolve.flat.model import FlatModel, Objective, maxima, minima
from xsolve.flat.rows import concatenate
from xsolve.flatten import arithmetic, shapes
from xsolve.flatten.builder import Builder, MagnitudeError, view
from xsolve.flatten.counts import require_between
from xsolve.flatten.disequalities import cover_with_cliques, graph_of
from xsolve.flatten.disjunctions import check_horizon
from xsolve.flatten.domains import InconsistentError
from xsolve.flatten.expressions import MAX_SCALED, reify, require, variable, views
from xsolve.flatten.linear_rows import simplify
from xsolve.flatten.membership import restrict
from xsolve.flatten.registry import flatten_constraint
from xsolve.flatten.resources import Demand, require_profile
from xsolve.flatten.rewriting import canonical
from xsolve.flatten.tables import require_table
from xsolve.flatten.tabulation import function_table, relation_table
from xsolve.model import constraints as kinds
from xsolve.model.constraints import Constraint
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance
from xsolve.model.terms import Condition, Expr, Term, Var, call, variables_of
from xsolve.proof.facts import Facts, scope_of
from xsolve.util.halting import poll

LOGICAL = frozenset(["le", "eq", "in", "not", "and", "or", "xor"])
#: As in posting, a sum of more terms than this is cut into runs of so many.
LONG_SUM, RUN = 8, 4
#: The kinds whose usual rule makes only constraints that the checker's test for the kind covers.
USUAL = (
    *(kinds.AllDifferent, kinds.AllDifferentLists, kinds.Extension, kinds.Regular, kinds.Mdd),
    *(kinds.Channel, kinds.Circuit, kinds.Lex, kinds.Precedence, kinds.Element),
)


class NoRuleError(Exception):
    """The fact would need a variable that the certificate does not define."""


class _Builder(Builder):
    def new_var(self, domain: Domain) -> Var:
        if domain.size > 1:
            raise NoRuleError
        return super().new_var(domain)

    def defined_var(self, domain: Domain) -> Var:
        return super().new_var(domain)

    def stop_sharing(self) -> None:
        """Forgets which variable or atom equals a term, since that rests on another fact."""
        for memo in self.memos.values():
            if memo and isinstance(next(iter(memo.values())), Var | Atom):
                memo.clear()


class Flattening:
    """Of the instance, and of the claim that no solution beats `bound`, if that is given."""

    def __init__(self, instance: Instance, bound: Sequence[int] | None) -> None:
        self.instance, self.facts = instance, Facts(len(instance.variables))
        self.definitions = Definitions()
        #: The facts that have no flat constraints, or too few.
        self.unenforced: list[int] = []
        #: The unconditional linear facts, as they were before long ones were cut into runs.
        self.rows: list[int] = []
        #: The fact that defines each defined variable, by its number.
        self.defining: dict[int, int] = {}
        #: If the cost is one variable: the fact that it beats the bound, which is left unposted.
        self.goal: int | None = None
        #: If flattening finds a contradiction: the fact that cannot hold, or -1 for no fact.
        self.contradiction: int | None = None
        self._known: dict[Term, Var] = {}
        self._names: dict[Var, None] = {}
        self._objective: Objective | None = None
        try:
            self.b = _Builder(instance.variables)
        except InconsistentError:
            self.contradiction = -1
            return
        try:
            self._state_all(bound)
        except InconsistentError:
            self.contradiction = self.b.origin
        self.n_facts = len(self.facts.parts)

    def _state_all(self, bound: Sequence[int] | None) -> None:
        instance = self.instance
        for first, c in zip(instance.first_numbers, instance.constraints, strict=False):
            for k in range(c.n_members()):
                found = parts(c.member(k))
                for place in _preferred(found):
                    self._state("c", (first + k, place), found[place])
        self._state_cliques()
        if instance.objective is None:
            return
        goal, *guards = objective_parts(instance.objective, bound)
        for place, guard in enumerate(guards, 1):
            self._state("c", ("o", place), guard)
        is_number = bound is not None and instance.objective.kind != "lex"
        cost = self._name(normal(cost_terms(instance.objective)[0])) if is_number else None
        if type(cost) is Var:
            names = [cost] if cost.index in self.defining else []
            self.goal = self.facts.take("c", ("o", 0), self.definitions.named(goal, names), names)
            maximize = instance.objective.maximize
            self._objective = Objective({view(cost): -1 if maximize else 1}, 1, 0, maximize, ())
        else:
            self._state("c", ("o", 0), goal)

    def model(self) -> FlatModel:
        b = self.b
        domains = b.domains.all()
        linears, clauses = simplify(b.linears.table(), minima(domains), maxima(domains))
        return FlatModel(
            self.instance,
            domains,
            [x.domain for x in b.variables],
            [x.index for x in self.instance.constrained_variables()],
            concatenate([b.clauses.table(), clauses]),
            b.at_most_ones.table(),
            linears,
            b.constraints,
            self._objective,
            [start.index for start in b.tasks],
        )

    def cannot_hold(self, fact: int) -> bool:
        """By the bounds of a formula's variables."""
        return self._bounds_of(self.facts.parts[fact])[1] < 1

    def _bounds_of(self, term: Any) -> tuple[int, int]:
        return bounds_of(term, lambda x: Variable(x, self.b.domain(x)))

    # Facts

    def _state(self, kind: str, source: Sequence[object], part: Part) -> None:
        poll()
        outer, self._names = self._names, {}
        if isinstance(part, Constraint):
            map_terms(part, self._name)
        else:
            self._shallow_fact(part)
        names, self._names = list(self._names), outer
        part = self.definitions.named(part, names)
        fact = self.facts.take(kind, source, part, names)
        if isinstance(part, Constraint):
            self._enforce(fact, self._require_constraint, part)
        else:
            self._require_formula(fact, part)

    def _state_cliques(self) -> None:
        pairs = ((disequality(part), fact) for fact, part in enumerate(self.facts.parts))
        graph = graph_of([(view(xy[0]), view(xy[1]), fact) for xy, fact in pairs if xy])
        for xs in cover_with_cliques(graph, {x: set(others) for x, others in graph.items()}):
            c = kinds.AllDifferent(tuple(map(self.b.var, xs)))
            fact = self.facts.clique([graph[x][y] for x, y in combinations(xs, 2)], c)
            self._enforce(fact, flatten_constraint, self.b, c)

    def _enforce(self, fact: int, rule: Callable[..., object], *arguments: Any) -> None:
        """Applies a rule that names nothing, and notes the domains that it narrows."""
        b = self.b
        b.origin = fact
        sizes = {x: b.domains.count(view(x)) for x in scope_of(self.facts.parts[fact])}
        try:
            rule(*arguments)
        except (NoRuleError, MagnitudeError):
            self.unenforced.append(fact)
        finally:
            for x, size in sizes.items():
                if b.domains.count(view(x)) < size:
                    self.facts.restrict(fact, x, b.domain(x))
            b.stop_sharing()

    def _name(self, term: Any) -> Any:
        """A variable or an integer that equals the term."""
        if type(term) is not Expr:
            return term
        outer, self._names = self._names, {}
        shallow = self._shallow(term)
        y = self._known.get(shallow) or self._define(shallow)
        self._names = outer
        outer[y] = None
        return y

    def _define(self, term: Any) -> Var:
        poll()
        b = self.b
        bounds = (0, 1) if term.op in LOGICAL else self._bounds_of(term)
        y = self._known[term] = b.defined_var(Domain.between(*bounds))
        self.definitions.add(y, term)
        fact = self.defining[y.index] = self.facts.define(y, term)
        if _is_sum(term):
            self._enforce(fact, self._leave_gaps, y, term)
            self._require_row(fact)
        else:
            self._enforce(fact, self._require_equal, y, term)
        if term.op == "div" and not self._table(term):
            self._name(Expr("mod", term.args))
        elif term.op == "mod" and not self._table(term):
            self._state("m", [self.facts.name(y.index)], remainder_identity(y, term))
        return y

    # Each of these gives the term with names in the place of the subterms that need them.

    def _shallow(self, term: Expr) -> Term:
        """For a term that a variable is to equal."""
        op, args = term
        if _is_sum(term):
            return self._linear(term)
        if op == "le" or op == "eq":
            return Expr(op, tuple(map(self._linear, args)))
        if op == "in":
            return call(op, self._name(args[0]), args[1])
        if op in LOGICAL:
            return Expr(op, tuple(map(self._atom, args)))
        return term if self._table(term) else Expr(op, tuple(map(self._name, args)))

    def _linear(self, term: Any) -> Term:
        return (
            Expr(term.op, tuple(map(self._linear, term.args)))
            if _is_sum(term)
            else self._name(term)
        )

    def _atom(self, test: Any) -> Term:
        if type(test) is Expr and test.op == "not":
            return call("not", self._atom(test.args[0]))
        return self._shallow(test) if type(test) is Expr and _is_atom(test) else self._name(test)

    def _shallow_test(self, test: Any, positive: bool, guarded: bool) -> None:
        """Only collects the names, for a test that must be true or false, perhaps under a guard."""
        if type(test) is not Expr:
            return
        op, args = test
        if op == "not":
            self._shallow_test(args[0], not positive, guarded)
        elif op == ("and" if positive else "or"):
            for arg in args:
                self._shallow_test(arg, positive, guarded)
        elif op in ("and", "or") and len(args) == 2 and not guarded:
            # One operand guards the other, which then needs no Boolean.
            guard, other = args if _can_be_guarded(args[1], positive) else args[::-1]
            self._atom(guard)
            if _can_be_guarded(other, positive):
                self._shallow_test(other, positive, True)
            else:
                self._atom(other)
        elif op in LOGICAL:
            self._shallow(test)
        else:
            self._name(test)

    def _shallow_fact(self, test: Any) -> None:
        if type(test) is not Expr or self._is_small_relation(test) or _as_count(test):
            return
        if function := _as_function(test):
            self._shallow(function[1])
        else:
            self._shallow_test(test, True, False)

    def _table(self, term: Expr) -> Any:
        """The rows and the values of a function, if it is small."""
        scope = variables_of(term)
        suits = scope and shapes.suits_function_table(self.b, term, scope)
        return function_table(self.b, term, scope) if suits else None

    def _is_small_relation(self, test: Expr) -> bool:
        plain = canonical(test)
        scope = shapes.relation_table_scope(self.b, plain) if type(plain) is Expr else []
        return bool(scope and relation_table(self.b, plain, scope))

    # The flat constraints of shallow facts

    def _require_formula(self, fact: int, test: Any) -> None:
        if count := _as_count(test):
            self._enforce(fact, self._require_count, *count)
        elif _is_row(test):
            self._require_row(fact)
        elif (function := _as_function(test)) and not self._is_small_relation(test):
            self._enforce(fact, self._require_equal, *function)
        else:
            self._enforce(fact, require, self.b, test)

    def _require_row(self, fact: int) -> None:
        """A long row is stated over totals of runs of its terms, which makes clauses shorter."""
        self.rows.append(fact)
        while len(row := linear_row(self.facts.parts[fact])[0]) > LONG_SUM:
            if self._is_like_clause(self.facts.parts[fact]):
                break
            # The widest term is the one that the row seems to define or to bound.
            del row[max(row, key=lambda x: abs(row[x]) * self._span(x))]
            items, multiples = list(row.items()), [(1, fact)]
            for start in range(0, len(items) - 1, RUN):
                run = items[start : start + RUN]
                scale = gcd(*(a for _, a in run)) * (1 if run[0][1] > 0 else -1)
                term = total(call("mul", a // scale, x) for x, a in run)
                y = self._known.get(term) or self._define(term)
                multiples.append((scale, self.defining[y.index]))
            shorter = combination([(a, self.facts.parts[each]) for a, each in multiples])
            fact = self.facts.combine(multiples, shorter)
        self._enforce(fact, require, self.b, self.facts.parts[fact])

    def _leave_gaps(self, y: Var, term: Term) -> None:
        """Of a multiple of one variable. Propagation would take a step for each missing value."""
        found: Any = {}
        constant = linearize(term, 1, found)
        for x, a in found.items() if len(found) == 1 else ():
            if self.b.domains.count(view(x)) <= MAX_SCALED:
                restrict(self.b, y, Domain.of(a * value + constant for value in self.b.domain(x)))

    def _span(self, x: Any) -> int:
        low, high = self.b.bounds(x)
        return high - low

    def _is_like_clause(self, test: Part) -> bool:
        """Whether any one term can break the row, whose reasons are then single atoms."""
        row, constant, _ = linear_row(test)
        ends = [sorted(a * end for end in self.b.bounds(x)) for x, a in row.items()]  # type: ignore[arg-type]
        return not sum(low for low, _ in ends) < -constant < sum(high for _, high in ends)

    def _require_count(self, tests: list[Term], limit: Term, offset: int, op: str) -> None:
        b = self.b
        bound = view(variable(b, limit)), offset
        atoms = [reify(b, test) for test in tests]
        require_between(b, atoms, None if op == "le" else bound, None if op == "ge" else bound)

    def _require_equal(self, y: Var, term: Expr) -> None:
        b, (op, args) = self.b, term
        if op in LOGICAL:
            restrict(b, y, Domain.between(0, 1))
            true = reify(b, y)
            require(b, term, ~true)
            require(b, call("not", term), true)
            return
        if table := self._table(term):
            restrict(b, y, table[1])
            require_table(b, [*variables_of(term), y], table[0], True)
            return
        xs = [variable(b, arg) for arg in args]
        if op == "mul":
            arithmetic.product(b, xs[0], xs[1], y)
        elif op == "abs":
            arithmetic.absolute(b, xs[0], y)
        elif op == "min" or op == "max":
            arithmetic.extremum(b, xs, op == "max", y)
        elif op == "if":
            chosen = arithmetic.choice(b, reify(b, xs[0]), xs[1], xs[2], y)
            require(b, call("eq", chosen, y))
        elif op == "mod" and not b.domains.has(view(xs[1]), 0):
            # The identity that ties it to the quotient is a fact of its own.
            low, high = b.bounds(xs[1])
            for sign in (1, -1):
                b.clause(
                    [~at_least(signed(view(xs[0]), sign), 0), at_least(signed(view(y), sign), 0)]
                )
                if low > 0 or high < 0:
                    require(
                        b, call("lt", call("mul", sign, y), call("mul", low // abs(low), xs[1]))
                    )
            if low < 0 < high:
                raise NoRuleError
        elif op != "div":
            raise NoRuleError

    def _require_constraint(self, c: Any) -> None:
        b = self.b
        if type(c) is kinds.Element and c.condition.op == "eq":
            self._require_element(c)
        elif type(c) in USUAL or (type(c) is kinds.ElementMatrix and _is_lookup(c)):
            flatten_constraint(b, c)
        elif type(c) is kinds.Cardinality:
            self._require_cardinality(c)
        elif type(c) is kinds.NValues:
            self._require_n_values(c)
        elif type(c) is kinds.Cumulative:
            self._require_cumulative(c)
        elif type(c) is kinds.NoOverlap:
            self._require_no_overlap(c)
        elif type(c) is not kinds.ElementMatrix or len(set(map(len, c.matrix))) != 1:
            raise NoRuleError

    def _require_element(self, c: Any) -> None:
        # Unlike an integer, a variable needs no second one to stand for the entry.
        value = variable(self.b, c.condition.operand)
        if all(type(term) is int for term in c.terms):  # one step, and not one for each value
            restrict(self.b, value, Domain.of(c.terms))
        flatten_constraint(self.b, replace(c, condition=Condition("eq", value)))

    def _require_cardinality(self, c: Any) -> None:
        b = self.b
        xs, listed = views(b, c.terms), Domain.of(c.values)
        for x in xs if c.closed else ():
            restrict(b, b.var(x), listed)
        if any(map(b.domains.wide, xs)):
            raise NoRuleError
        b.add(flat.Cardinality(xs, c.values, views(b, c.occurs)))
        inside = sum(not b.domains.of(x) - listed for x in xs)
        if len(set(c.occurs)) == len(c.occurs):
            require(b, call("le", inside, call("add", 0, *c.occurs), len(xs)))

    def _require_n_values(self, c: Any) -> None:
        b, (op, least) = self.b, c.condition
        xs = tuple(dict.fromkeys(views(b, c.terms)))
        if op not in ("ge", "gt") or not xs or any(map(b.domains.wide, xs)):
            raise NoRuleError
        count = variable(b, least if op == "ge" else call("add", least, 1))
        b.add(flat.NValues(xs, c.excepted, view(count), at_most=False))

    def _require_cumulative(self, c: Any) -> None:
        b, (op, limit) = self.b, c.condition
        tasks = zip(c.origins, c.lengths, c.heights, strict=True)
        demands = [Demand(*(variable(b, term) for term in task)) for task in tasks]
        if op not in ("le", "lt") or any(b.bounds(d.height)[0] < 0 for d in demands):
            raise NoRuleError
        limit = variable(b, limit if op == "le" else call("sub", limit, 1))
        b.clause([at_least(view(limit), 0)])
        demands = [d for d in demands if b.bounds(d.length)[1] > 0 and b.bounds(d.height)[1] > 0]
        b.tasks.update(dict.fromkeys(d.start for d in demands))
        if demands:
            require_profile(b, demands, limit)

    def _require_no_overlap(self, c: Any) -> None:
        """Its pairs are facts of their own."""
        b = self.b
        if len(c.origins) > 2 and len(c.origins[0]) == 1:
            starts, lengths = (views(b, [x for (x,) in each]) for each in (c.origins, c.lengths))
            b.tasks.update(dict.fromkeys(map(b.var, starts)))
            with suppress(MagnitudeError):
                check_horizon(b, starts, lengths)
                b.add(flat.Disjunctive(starts, lengths, (TRUE,) * len(starts), redundant=True))


def _preferred(found: list[Part]) -> Sequence[int]:
    """The places of the parts to state. A table of constants says all about a matrix."""
    if found and type(found[0]) is kinds.ElementMatrix and _is_lookup(found[0]):
        return [place for place, part in enumerate(found) if type(part) is not kinds.Element]
    return range(len(found))


def _is_lookup(c: Any) -> bool:
    return c.condition.op == "eq" and all(type(cell) is int for row in c.matrix for cell in row)


def _is_sum(term: Any) -> bool:
    return type(term) is Expr and (
        term.op == "add" or (term.op == "mul" and type(term.args[0]) is int)
    )


def _difference(test: Expr) -> tuple[Coefficients, int]:
    found: Coefficients = {}
    return found, linearize(test.args[0], 1, found) + linearize(test.args[1], -1, found)


def _is_atom(test: Expr) -> bool:
    """Whether it compares at most one term, which may need a name, with an integer."""
    return test.op in ("le", "eq") and len(_difference(test)[0]) <= 1


def _can_be_guarded(test: Any, positive: bool) -> bool:
    if type(test) is Expr and test.op == "not":
        return _can_be_guarded(test.args[0], not positive)
    ops = ("le", "eq", "and" if positive else "or")
    return type(test) is Expr and test.op in ops and not _is_atom(test)


def _is_row(test: Any) -> bool:
    negated = type(test) is Expr and test.op == "not"
    inner = test.args[0] if negated else test
    if type(inner) is not Expr or inner.op not in (("le",) if negated else ("le", "eq")):
        return False
    return Expr not in map(type, _difference(inner)[0])


def _as_function(test: Any) -> tuple[Var, Expr] | None:
    """An equation between a variable and an operation that needs no variable of its own."""
    if type(test) is Expr and test.op == "eq":
        for y, term in (test.args, test.args[::-1]):
            is_operation = type(term) is Expr and term.op not in ("div", "mod", "pow")
            if type(y) is Var and is_operation and not _is_sum(term):
                return y, term  # type: ignore[return-value]
    return None


def _as_count(test: Any) -> tuple[list[Term], Term, int, str] | None:
    """(tests, limit, offset, op): the number of true atoms is `op` limit + offset."""
    negated = type(test) is Expr and test.op == "not"
    inner = test.args[0] if negated else test
    if type(inner) is not Expr or inner.op not in (("le",) if negated else ("le", "eq")):
        return None
    found, constant = _difference(inner)
    tests = [term for term in found if type(term) is Expr]
    signs = {found.pop(term) for term in tests}
    if len(tests) < 3 or signs not in ({1}, {-1}) or not all(map(_compares_variable, tests)):
        return None
    (sign,) = signs
    if list(found.values()) not in ([], [-sign]):
        return None
    op = "eq" if inner.op == "eq" else "le" if (sign > 0) != negated else "ge"
    strictness = {"le": -1, "ge": 1}[op] if negated else 0
    return tests, next(iter(found), 0), strictness - sign * constant, op  # type: ignore[return-value]


def _compares_variable(test: Any) -> bool:
    if test.op == "not":
        return type(test.args[0]) is Expr and _compares_variable(test.args[0])
    return test.op in ("le", "eq") and {type(arg) for arg in test.args} == {Var, int}
