"""Goes through the constraints of a flat model, and collects what each says about a schedule."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, product
from math import prod

import numpy as np

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import (
    TRUE,
    Atom,
    Integers,
    Mask,
    View,
    at_least,
    is_opposite,
    variable_of,
    view_of,
)
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear
from xsolve.model.constraints.tables import STAR
from xsolve.model.domain import Domain
from xsolve.structure.schedules import costs
from xsolve.structure.schedules.choices import (
    MAX_VALUES,
    TESTABLE,
    AtMostOne,
    Clause,
    Groups,
    Relation,
    Rule,
    holds,
)
from xsolve.structure.schedules.machines import Cover, is_redundant
from xsolve.structure.schedules.model import (
    NO_CHOICE,
    Amount,
    Limit,
    Order,
    Precedence,
    Schedule,
)
from xsolve.structure.schedules.resources import RESOURCES, Resources, entries
from xsolve.structure.schedules.roles import find_switches, is_hinge, without_restatements
from xsolve.structure.schedules.statements import NEVER, Statements
from xsolve.structure.schedules.terms import ALWAYS, Condition, Literal, Modes, Sum, Terms
from xsolve.util.halting import poll, polled

#: A clause on switches that each guard several rows is multiplied out into so many statements.
MAX_PRODUCT = 16


class Reader:
    def __init__(self, model: FlatModel, is_time: Mask, reads_all: bool = False) -> None:
        """Unless it reads all, it skips the pairs of the resources that the model states."""
        self.model, self.is_time = model, is_time
        self.n_unread = 0
        is_switch, is_reified = find_switches(model, is_time)
        self.clauses, self.linears = model.clauses, model.linears
        if not reads_all:
            self.clauses, self.linears = without_restatements(model, is_switch, is_reified)
        #: Those of the pairs that it has read.
        self.orders: list[Order] = []
        self.is_switch, self.is_reified = is_switch.tolist(), is_reified.tolist()
        self.is_temporal = (is_time | is_switch).tolist()
        self.is_free = (model.low < model.high).tolist()
        #: The constraints with a time or a switch in them, but for the rows that a switch guards.
        self.temporal: list[Relation] = []
        #: Those rows, by the switch and by whether it has its greater value.
        self.switched: dict[tuple[int, bool], list[Linear]] = {}
        self._literals: dict[Atom, list[Literal]] = {}
        self.resources = [c for c in model.constraints if isinstance(c, RESOURCES)]
        self.groups = Groups(model, self._sort_constraints(), self._task_variables())
        self.terms = Terms(model, is_time, self.groups)
        self.statements = Statements(self.groups)
        self._conditions = self._find_conditions()

    def read(self) -> Schedule | None:
        """None if there is no resource."""
        model, terms, statements = self.model, self.terms, self.statements
        rows = [c for c in self.temporal if isinstance(c, Linear)]
        self._find_aliases([row for row in rows if row.op == Comparison.EQ])
        rules = [rule.relation for bucket in self.groups.rules.values() for rule in bucket]
        cost, totals = costs.read_cost(model, terms, rows + [r for r in rules if type(r) is Linear])
        resources = Resources(model, terms, statements)
        self.n_unread += sum(not resources.add(c) for c in polled(self.resources))
        self.n_unread += sum(not (self._read(c) or c in totals) for c in polled(self.temporal))
        for v in polled(sorted({v for v, _ in self.switched if not self.is_reified[v]})):
            greater = at_least(view_of(v), terms.high[v])
            self.n_unread += not self._read_clause([greater, ~greater])
        self.orders, n_unclear = statements.resolve_pairs(resources.conflicts)

        tasks = [task for each in resources.cumulatives for task in each.tasks]
        starts = {option.start for option in (*resources.conflicts.nodes, *(t[0] for t in tasks))}
        roots = starts.union(np.flatnonzero(self.is_time).tolist()).difference(terms.aliases)
        bounds = {v: (terms.low[v], terms.high[v]) for v in sorted(roots)}
        for v in (*bounds, *terms.aliases):
            if v in terms.aliases or len(model.domains[v].ranges) > 1:
                statements.add([terms.window(v, model.domains[v])])
        precedences = _merged(statements.precedences, bounds)
        cover = Cover(resources.conflicts, resources.cumulatives, precedences, bounds)
        machines = cover.machines()
        cumulatives = [
            c for c in resources.cumulatives if not is_redundant(c, machines, statements.n_modes)
        ]
        if not machines and not cumulatives:
            return None

        limits = [limit for limit in statements.limits if limit.amount.most > 0]
        amounts = [arc.lag for arc in precedences] + [limit.amount for limit in limits]
        amounts += [c.offset for c in statements.calendars] + [c.capacity for c in cumulatives]
        needed = {choice for amount in amounts for choice, _ in amount.parts}
        needed |= {task.option.choice for each in machines for task in each.tasks}
        needed |= {task.option.choice for each in cumulatives for task in each.tasks}
        ruled = set().union(*self.groups.rules)
        cost, calendars = costs.with_curves(cost, statements.calendars, needed | ruled, bounds)
        needed |= {c.choice for c in calendars} | {choice for choice, _ in cost.of_choices.parts}
        needed.discard(NO_CHOICE)
        limits += self._limits(needed)
        return Schedule(
            bounds,
            {v: terms.root(v) for v in terms.aliases},
            {choice: self.groups.choice(choice) for choice in sorted(needed)},
            precedences,
            calendars,
            machines,
            cumulatives,
            limits,
            cost,
            self.n_unread + n_unclear + cover.n_uncovered,
        )

    def _sort_constraints(self) -> list[Rule]:
        """Returns those that are on choices alone, and files the others."""
        model, rules = self.model, []

        def file(c: Relation, scope: list[int]) -> None:
            if any([self.is_temporal[v] for v in scope]):
                self.temporal.append(c)
            elif isinstance(c, flat.FlatConstraint) and not isinstance(c, TESTABLE):
                self.n_unread += 1
            else:
                rules.append(Rule(c, tuple({v for v in scope if self.is_free[v]})))

        for row in polled(self.linears):
            guard = [] if row.guard == TRUE else [variable_of(row.guard.view)]
            if guard and self.is_switch[guard[0]]:
                for side in self._sides(row.guard):
                    self.switched.setdefault((guard[0], side), []).append(row)
            else:
                file(row, [*map(variable_of, row.terms), *guard])
        for kind, table in ((Clause, self.clauses), (AtMostOne, model.at_most_ones)):
            for atoms, _ in polled(table):
                file(kind(atoms), [variable_of(atom.view) for atom in atoms if atom != TRUE])
        for c in polled(model.constraints):
            if not isinstance(c, RESOURCES):
                file(c, list(map(variable_of, c.views())))
        return rules

    def _sides(self, atom: Atom) -> list[bool]:
        """For each value of a switch that makes the atom true: whether it is the greater one."""
        domain, sign = self.model.domains[variable_of(atom.view)], -1 if is_opposite(atom[0]) else 1
        low, high = domain.ranges[0]
        return [value == high for value in (low, high) if holds(atom, sign * value)]

    def _task_variables(self) -> list[list[int]]:
        lists = []
        for c in self.resources:
            for start, sizes, present in entries(self.model, c):
                views = sizes if present == TRUE else (*sizes, present.view)
                free = [v for v in map(variable_of, views) if self.is_free[v]]
                if self.is_time[variable_of(start)] and not self.is_time[free].any():
                    lists.append(free)
        return lists

    def _find_aliases(self, equations: list[Linear]) -> None:
        """An end becomes an alias of its start, also if each mode has an equation of its own."""
        terms = self.terms
        listed = [entry for c in self.resources for entry in entries(self.model, c)]
        starts = {variable_of(start) for start, _, _ in listed}
        lengths = {(variable_of(start), variable_of(sizes[0])) for start, sizes, _ in listed}
        cases: dict[tuple[int, int, int], dict[int, int]] = {}
        for row in polled(equations):
            if row.guard == TRUE and self._note_span(row, lengths):
                continue
            times, amount, is_exact = terms.sum(row.terms.items(), row.constant)
            is_spanned = not terms.spans.keys().isdisjoint(map(variable_of, row.terms))
            if not is_exact or is_spanned or sorted(times.values()) != [-1, 1]:
                continue
            x, y = sorted(times)
            lag, guard = amount.times(times[x]), terms.of_atom(row.guard)  # x + lag = y
            if isinstance(guard, Modes) and all(c == guard.choice for c, _ in lag.parts):
                choice, n_modes = guard.choice, self.groups.size(guard.choice)
                known = cases.setdefault((x, y, choice), {})
                known |= {k: lag.at({choice: k}) for k in range(n_modes) if guard.bits >> k & 1}
                if len(known) == n_modes:
                    lag, guard = (
                        Amount(0, ((choice, tuple(map(known.__getitem__, range(n_modes)))),)),
                        True,
                    )
            if y in starts or (x not in starts and lag.least + lag.most < 0):
                x, y, lag = y, x, lag.times(-1)
            if guard is True and y not in starts:
                terms.aliases[y] = x, lag

    def _note_span(self, row: Linear, lengths: set[tuple[int, int]]) -> bool:
        """Looks for start + length = a time, where no choice gives the length."""
        if len(row.terms) != 3 or row.constant or set(map(abs, row.terms.values())) != {1}:
            return False
        sign = sum(row.terms.values())
        (end, *others) = map(variable_of, sorted(row.terms, key=lambda x: sign * row.terms[x]))
        for start, length in (others, others[::-1]) if abs(sign) == 1 else ():
            if (start, length) in lengths and self.is_time[[start, end]].all():
                domain = self.model.domains[length]
                is_alone = self.groups.size(self.groups.group(length)) == domain.size
                is_long = 4 * domain.size > self.model.domains[start].size
                if is_alone and is_long and len(domain.ranges) == 1:
                    self.terms.spans.setdefault(length, (start, end))
                    return True
        return False

    def _read(self, c: Relation) -> bool:
        """Returns whether all that it says was understood."""
        terms, add = self.terms, self.statements.add
        if isinstance(c, Clause):
            return self._read_clause(c.atoms)
        if isinstance(c, Linear):
            excuse = c.guard != TRUE and terms.of_atom(~c.guard)
            return all([add([excuse, literal]) for literal in terms.of_row(c)])
        if isinstance(c, flat.Member) and self.is_time[variable_of(c.x)]:
            excuse = c.guard != TRUE and terms.of_atom(~c.guard)
            return add([excuse, terms.window(variable_of(c.x), c.allowed)])
        if isinstance(c, flat.Maximum):
            sums = [terms.sum(_signed([(x, 1), (c.result, -1)]), 0) for x in c.operands]
            understood = [add([literal]) for each in sums for literal in terms.at_most_zero(each)]
            return all(understood) and not any(map(is_opposite, c.views()))
        return isinstance(c, flat.Table) and self._read_table(c)

    def _read_clause(self, atoms: Sequence[Atom]) -> bool:
        lists = [self._literals.get(atom) or self._learn(atom) for atom in atoms]
        switches = [a for a, each in zip(atoms, lists, strict=True) if type(each[0]) is Precedence]
        cases = list(islice(product(*lists), MAX_PRODUCT + 1))
        atoms = switches if len(cases) == 1 else []
        understood = [self.statements.add(literals, atoms) for literals in cases]
        return all(understood) and len(cases) <= MAX_PRODUCT

    def _learn(self, atom: Atom) -> list[Literal]:
        """Some literals that all hold if the atom does."""
        v = variable_of(atom.view)
        if not self.is_switch[v] or atom == TRUE:
            literals = [self._as_condition(atom) or self.terms.of_atom(atom)]
        elif len(sides := self._sides(atom)) == 1:
            rows = self.switched.get((v, sides[0]), [])
            literals = [literal for row in rows for literal in self.terms.of_row(row)] or [True]
        else:
            literals = [bool(sides)]
        self._literals[atom] = literals
        return literals

    def _find_conditions(self) -> dict[int, list[Rule]]:
        """The Booleans that two choices define, for use in two clauses at most, and their rules."""
        uses: Counter[int] = Counter()
        for c in self.temporal:
            if isinstance(c, Clause):
                uses.update([variable_of(atom.view) for atom in c.atoms])
        primary, groups = set(self.model.primary), self.groups
        found: dict[int, list[Rule]] = {
            v: []
            for v in set().union(*groups.rules) - primary
            if uses[v] <= 2 and groups.size(v) == 2 and len(groups.choice(v).variables) == 1
        }
        for key, rules in groups.rules.items():
            defined = [v for v in key if v in found]
            if len(defined) == 1 and len(key) <= 3:
                found[defined[0]] += rules
        return {v: rules for v, rules in found.items() if rules}

    def _as_condition(self, atom: Atom) -> Condition | None:
        """For an atom on such a Boolean: the modes of the other choices in which it can hold."""
        v = variable_of(atom.view)
        rules = self._conditions.get(v)
        if rules is None:
            return None
        choices = sorted({self.groups.group(each) for rule in rules for each in rule.scope} - {v})
        is_small = len(choices) <= 2 and all(map(self.terms.is_choice, choices))
        rows = (
            self.groups.join([*choices, v], [*rules, Rule(Clause([atom]), (v,))])
            if is_small
            else None
        )
        if rows is None:
            return None
        rank, strides = self.terms.rank(choices)
        return Condition(rank, Comparison.EQ, frozenset((rows[:, :-1] @ strides).tolist()))

    def _read_table(self, table: flat.Table) -> bool:
        """With one choice at most: a calendar if it has one time, and a precedence if two."""
        terms, scope = self.terms, list(map(variable_of, table.scope))
        timed = [k for k, v in enumerate(scope) if terms.is_time[v]]
        amounts = {k: terms.amount(v) for k, v in enumerate(scope) if k not in timed}
        known = {k: amount for k, amount in amounts.items() if amount is not None}
        choice, *others = {c for amount in known.values() for c, _ in amount.parts} or [NO_CHOICE]
        if others or len(known) < len(amounts):
            return False

        def rows_by_mode() -> Iterator[Integers]:
            for mode in range(self.statements.n_modes(choice)):
                rows = table.tuples
                for k, amount in known.items():
                    rows = rows[(rows[:, k] == amount.at({choice: mode})) | (rows[:, k] == STAR)]
                yield rows

        if len(timed) == 1:
            listed = [_domain_of(rows[:, timed[0]]) for rows in rows_by_mode()]
            if not table.positive:
                listed = [ALWAYS if each is NEVER else ALWAYS - each for each in listed]
            windows = [terms.window(scope[timed[0]], each) for each in listed]
            time, offset, _ = windows[0]
            self.statements.restrict(time, offset, choice, [window.allowed for window in windows])
            return True
        if timed[1:] != [len(scope) - 1] or not is_hinge(table, self.is_time):
            return False
        x, y = timed
        lags = [min((rows[:, y] - rows[:, x]).tolist(), default=0) for rows in rows_by_mode()]
        lag = Amount(lags[0]) if choice == NO_CHOICE else Amount(0, ((choice, tuple(lags)),))
        times, amount, _ = terms.sum(_signed([(table.scope[x], 1), (table.scope[y], -1)]), 0)
        literals = terms.at_most_zero(Sum(times, amount.plus(lag), True))
        return all([self.statements.add([literal]) for literal in literals])

    def _limits(self, needed: set[int]) -> list[Limit]:
        """What the constraints between choices say about those that the schedule depends on."""
        limits = []
        for key, rules in self.groups.rules.items():
            poll()
            choices = sorted(key)
            sizes = list(map(self.groups.size, choices))
            is_small = key <= needed and prod(sizes) <= MAX_VALUES
            rows = self.groups.join(choices, rules) if is_small else None
            if rows is None:
                for rule in rules:
                    amounts = self._excesses(rule.relation, needed)
                    limits += [Limit(amount) for amount in amounts if amount.most > 0]
                    is_read = (amounts and key <= needed) or not key.isdisjoint(self._conditions)
                    self.n_unread += not is_read
            elif len(rows) < prod(sizes):
                rank, strides = self.terms.rank(choices)
                allowed = np.zeros(prod(sizes), bool)
                allowed[rows @ strides] = True
                limits.append(Limit(rank, allowed))
        return limits

    def _excesses(self, c: Relation, needed: set[int]) -> list[Amount]:
        """Amounts that are at most 0 if the constraint holds. Other choices count least."""
        if isinstance(c, Linear) and c.guard == TRUE and c.op != Comparison.NE:
            signs = (1, -1)[: 1 + (c.op == Comparison.EQ)]
            amounts = [self.terms.sum(c.terms.items(), c.constant, sign).amount for sign in signs]
        elif isinstance(c, Clause | AtMostOne):
            count = Amount(-1)
            for literal in map(self.terms.of_atom, c.atoms):
                if isinstance(literal, Modes):
                    bits = tuple(literal.bits >> k & 1 for k in range(self.groups.size(literal[0])))
                    count = count.plus(Amount(0, ((literal.choice, bits),)))
                elif literal is not False:
                    return []
            amounts = [count.times(-1 if isinstance(c, Clause) else 1)]
        else:
            return []
        return [
            Amount(
                constant + sum(min(terms) for choice, terms in parts if choice not in needed),
                tuple(part for part in parts if part[0] in needed),
            )
            for constant, parts in amounts
            if abs(constant) <= costs.MAX_COST
        ]


def _signed(terms: list[tuple[View, int]]) -> list[tuple[View, int]]:
    return [(x, -a if is_opposite(x) else a) for x, a in terms]


def _domain_of(cells: Integers) -> Domain:
    """The values that a column of a table matches."""
    if not len(cells):
        return NEVER
    values = np.sort(cells)
    if values[0] == STAR:
        return ALWAYS
    breaks = np.flatnonzero(values[1:] - values[:-1] > 1)
    lows, highs = [values[0], *values[breaks + 1]], [*values[breaks], values[-1]]
    return Domain(zip(map(int, lows), map(int, highs), strict=True))


def _merged(arcs: list[Precedence], bounds: dict[int, tuple[int, int]]) -> list[Precedence]:
    """Those on the same times and the same one choice become one. The bounds imply some."""
    kept: dict[object, Precedence] = {}
    for arc in polled(arcs):
        before, after, (constant, parts) = arc
        if bounds[before][1] + arc.lag.most <= bounds[after][0]:
            continue
        key = arc if len(parts) > 1 else (before, after, *[choice for choice, _ in parts])
        other = kept.setdefault(key, arc).lag
        if other != arc.lag and parts:
            choice, n_modes = parts[0][0], len(parts[0][1])
            lags = [max(lag.at({choice: k}) for lag in (arc.lag, other)) for k in range(n_modes)]
            kept[key] = Precedence(before, after, Amount(0, ((choice, tuple(lags)),)))
        elif constant > other.constant:
            kept[key] = arc
    return list(kept.values())
