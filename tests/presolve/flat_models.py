"""Small random flat models, rich in what presolve looks for, and their solutions by brute force."""

import random
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from xsolve.flat.atoms import EQ, GE, NE, TRUE, Atom, at_least, value_of
from xsolve.flat.constraints import (
    AllDifferent,
    AtMost,
    Cardinality,
    Maximum,
    Member,
    NValues,
    Product,
    Table,
)
from xsolve.flat.model import FlatModel, Objective
from xsolve.flat.rows import AtomRow, AtomRows, Comparison, Linear, Linears
from xsolve.model.constraints import STAR
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.model.instance import Instance

VALUES = (
    [[0, 1]] * 6 + [[0, 1, 2]] * 4 + [[-1, 2], [3, 4], [-2, 0, 1], [1, 2, 3, 4], [0, 2, 6], [1]]
)
HUGE = [[0, 2**58], [-(2**60), 1, 2**60], [2**61, 2**61 + 1], [2**35, 2**35 + 1, 2**35 + 3]] * 2


class Clause(AtomRow):
    pass


class AtMostOne(AtomRow):
    pass


def holds(c, values):
    def taken(views):
        return [value_of(x, values) for x in views]

    def count(atoms):
        return sum(atom.holds(values) for atom in atoms)

    match c:
        case Clause():
            return count(c.atoms) >= 1
        case AtMostOne():
            return count(c.atoms) <= 1
        case Linear():
            excess = sum(a * value_of(x, values) for x, a in c.terms.items()) - c.constant
            return not c.guard.holds(values) or [excess <= 0, excess == 0, excess != 0][c.op]
        case AtMost():
            return count(c.atoms) <= value_of(c.limit, values) + c.offset
        case Member():
            return not c.guard.holds(values) or value_of(c.x, values) in c.allowed
        case Maximum():
            return max(taken(c.operands)) == value_of(c.result, values)
        case AllDifferent():
            return len({v + k for v, k in zip(taken(c.xs), c.offsets, strict=True)}) == len(c.xs)
        case Cardinality():
            return [taken(c.xs).count(v) for v in c.values] == taken(c.counts)
        case NValues():
            excess = len(set(taken(c.xs)) - c.excepted) - value_of(c.count, values)
            return excess <= 0 if c.at_most else excess >= 0
        case Product():
            return value_of(c.x, values) * value_of(c.y, values) == value_of(c.z, values)
        case Table():
            return c.positive == ((c.tuples == taken(c.scope)) | (c.tuples == STAR)).all(1).any()


def last_variable(c):
    if isinstance(c, Linear):
        views = [*c.terms, c.guard.view]
    else:
        views = [atom.view for atom in c.atoms] if isinstance(c, AtomRow) else c.views()
    return max(views, default=0) // 2


def solutions(model):
    rows = [*map(Clause._make, model.clauses), *map(AtMostOne._make, model.at_most_ones)]
    constraints = [*rows, *model.linears, *model.constraints]
    found = [()]
    for i, domain in enumerate(model.domains):
        due = [c for c in constraints if last_variable(c) == i]
        longer = ((*values, v) for values in found for v in domain)
        found = [values for values in longer if all(holds(c, values) for c in due)]
    return found


def penalty(model, values):
    if not (goal := model.objective):
        return 0
    return goal.offset + goal.scale * sum(a * value_of(x, values) for x, a in goal.terms.items())


def magnitude(domains, constraints, objective):
    """What a flat model must keep below 2^62."""
    sizes = [max(1, -domain.min, domain.max) for domain in domains]

    def of(terms):
        return sum(abs(a) * sizes[x // 2] for x, a in terms.items())

    rows = [abs(c.constant) + of(c.terms) for c in constraints if isinstance(c, Linear)]
    return max(*sizes, *rows, 2 * of(objective))


def assemble(domains, constraints, objective=None, primary=None):
    def of(kind):
        return [c for c in constraints if isinstance(c, kind)]

    return FlatModel(
        Instance(()),
        domains,
        domains,
        list(range(len(domains))) if primary is None else primary,
        AtomRows.of(of(Clause)),
        AtomRows.of(of(AtMostOne)),
        Linears.of(of(Linear)),
        [c for c in constraints if not isinstance(c, tuple)],
        objective and Objective(objective, 2, -3, False, ()),
        [],
    )


class Draw(random.Random):
    """Each method in MAKERS gives some constraints. Those in DEFINERS add a variable."""

    MAKERS = ("clause", "equivalence", "at_most_one", "exactly_one", "linear", "count", "member")
    MAKERS += ("table", "permutation", "maximum", "cardinality")
    DEFINERS = ("alias", "literal", "literal", "literal", "total", "counter", "lookup", "catalogue")

    def model(self):
        clausal = self.random() < 0.2
        pool = [[0, 1], [0, 1], [-1, 2]] if clausal else VALUES + HUGE * (self.random() < 0.2)
        self.domains = [Domain.of(self.choice(pool)) for _ in range(self.randint(4, 6))]
        # Most constraints are drawn again until this satisfies them.
        self.planted = [self.choice(list(domain)) for domain in self.domains]
        constraints = self.cover() if clausal else []
        for _ in range(self.randint(0, 1) if clausal else self.randint(1, 6)):
            if self.random() < 0.45:
                constraints += getattr(self, self.choice(self.DEFINERS))()
                continue
            make = getattr(self, self.choice(self.MAKERS))
            for _ in range(self.choice([1, 20, 20, 20])):
                made = make()
                if all(holds(c, self.planted) for c in made):
                    break
            constraints += made * self.choice([1, 1, 1, 1, 2])
        n = len(self.domains)
        objective = self.terms(self.randint(1, n)) if self.random() < 0.7 else None
        primary = [i for i in range(n) if self.random() < 0.8]
        if self.random() < 0.2:
            constraints += self.tested_total()
        if magnitude(self.domains, constraints, objective or {}) > MAX_MAGNITUDE:
            return self.model()
        return assemble(self.domains, constraints, objective, primary)

    def chains(self):
        """Running totals over the same few terms, with domains that may or may not bind."""
        pool = VALUES + HUGE * (self.random() < 0.1)
        self.domains = [Domain.of(self.choice(pool)) for _ in range(4)]
        planted, rows = [self.choice(list(domain)) for domain in self.domains], []
        for _ in range(self.randint(1, 2)):
            previous = {}
            for _ in range(self.randint(2, 4)):
                total, reach = 2 * len(planted), self.choice([1, 3, 9, 9])
                terms = {2 * self.randrange(4): self.choice([-2, -1, 1, 1]), **previous}
                terms[total] = self.choice([-1, 1])
                planted.append(self.randint(-1, 1))
                self.domains.append(Domain.between(-reach, reach + self.randint(0, 2)))
                constant = sum(a * value_of(x, planted) for x, a in terms.items())
                rows.append(Linear(terms, Comparison.EQ, constant))
                previous = {total: self.choice([-1, 1, -1, 1, 2])}
        self.shuffle(rows)
        if magnitude(self.domains, rows, {}) > MAX_MAGNITUDE:
            return self.chains()
        return assemble(self.domains, rows, {total: 1})

    def views(self, count, size=None):
        fitting = [2 * i for i, d in enumerate(self.domains) if size in (None, d.size)]
        return self.sample(fitting, count) if len(fitting) >= count else self.views(count)

    def atom(self, x=None):
        x = self.views(1)[0] if x is None else x
        value = self.choice(list(self.domains[x // 2])) + self.choice([0, 0, 0, 0, 0, 1, -1])
        atom = Atom(x, self.choice([GE, EQ, EQ, NE]), value)
        return atom if self.random() < 0.7 else ~atom

    def atoms(self):
        if self.random() < 0.2:
            return tuple(self.atom() for _ in range(self.randint(1, 5)))
        return tuple(map(self.atom, self.views(self.randint(2, 4))))

    def guard(self):
        return self.atom() if self.random() < 0.3 else TRUE

    def terms(self, count, size=None):
        weights = self.choice([[1], [1, -1], [2, 3, -3], [1, -1, 2, 4, -7]])
        return {x: self.choice(weights) for x in self.views(count, size)}

    def new(self, values, planted):
        values = sorted(set(values))
        if self.random() < 0.2:
            values = [v for v in values if v == planted or self.random() < 0.7]
        self.domains.append(Domain.of(values))
        self.planted.append(planted)
        return 2 * len(self.domains) - 2

    def cover(self):
        def atom(x):
            high = at_least(x, self.domains[x // 2].max)
            return high if self.random() < 0.7 else ~high

        sizes = self.choices([2, 2, 3], k=self.randint(2, 7))
        return [Clause(list(map(atom, self.views(size)))) for size in sizes]

    def clause(self):
        return [Clause(self.atoms())]

    def equivalence(self):
        p, q = map(self.atom, self.views(2, 2))
        return [Clause([p, ~q]), Clause([~p, q])]

    def at_most_one(self):
        return [AtMostOne(self.atoms())]

    def exactly_one(self):
        atoms = self.atoms()
        return [AtMostOne(atoms), Clause(atoms[::-1])]

    def linear(self):
        terms = self.terms(self.randint(1, 4), self.choice([None, 2]))
        total = sum(a * self.planted[x // 2] for x, a in terms.items()) + self.randint(-1, 2)
        op = self.choice([*Comparison, Comparison.LE, Comparison.EQ])
        return [Linear(terms, op, total, self.guard())]

    def count(self):
        return [AtMost(self.atoms(), self.views(1)[0] ^ self.randrange(2), self.randint(-1, 2))]

    def member(self):
        return [Member(*self.views(1), Domain.of(self.sample(range(-1, 5), 3)), self.guard())]

    def table(self):
        scope = self.views(self.randint(1, 4), self.choice([None, 2]))
        scope += scope[: self.random() < 0.1]
        columns = [[*self.domains[x // 2], *self.choice([[], [STAR], [STAR, 5]])] for x in scope]
        rows = [list(map(self.choice, columns)) for _ in range(self.randint(1, 8))]
        return [Table(tuple(scope), np.array(rows), self.random() < 0.7)]

    def permutation(self):
        xs = self.views(size := self.randint(2, 3), size)
        return [AllDifferent(tuple(xs), tuple(-self.domains[x // 2].min for x in xs))]

    def maximum(self):
        result, *operands = (x ^ (self.random() < 0.2) for x in self.views(3))
        return [Maximum(tuple(operands), result)]

    def cardinality(self):
        count, *xs = self.views(1, 1) + self.views(3)
        return [Cardinality(tuple(xs), (self.randrange(3),), (count,))]

    def alias(self):
        [y], a, b = self.views(1), self.choice([1, 1, 1, -1, 2, -3]), self.choice([0, 0, 1, -4])
        x = self.new((a * v + b for v in self.domains[y // 2]), a * self.planted[y // 2] + b)
        return [Linear({x: 1, y: -a}, Comparison.EQ, b)]

    def literal(self):
        atom, values = self.atom(), self.choice([[0, 1], [0, 1], [-2, 3]])
        high = at_least(self.new(values, values[atom.holds(self.planted)]), values[1])
        return [Clause([~high, atom]), Clause([~atom, high])]

    def total(self):
        terms = self.terms(self.randint(2, 3))
        value = sum(a * self.planted[x // 2] for x, a in terms.items())
        sign, values = self.choice([1, -1]), range(value - 3, value + 4)
        z = self.new((sign * v + 1 for v in values), sign * value + 1)
        return [Linear({**terms, z: -sign}, Comparison.EQ, -sign)]

    def tested_total(self):
        terms, sign = self.terms(3), self.choice([1, -1])
        ends = [
            (a * self.domains[x // 2].min, a * self.domains[x // 2].max) for x, a in terms.items()
        ]
        low, high = sum(map(min, ends)), sum(map(max, ends))
        if high - low > 40:
            return []
        others = [self.atom() for _ in range(self.randint(1, 2))]
        value = sum(a * self.planted[x // 2] for x, a in terms.items())
        z = self.new((sign * v + 1 for v in range(low, high + 1)), sign * value + 1)
        tests = [Clause([other, self.atom(z)]) for other in others]
        return [Linear({**terms, z: -sign}, Comparison.EQ, -sign), *tests]

    def counter(self):
        atoms = self.atoms()
        value = sum(atom.holds(self.planted) for atom in atoms)
        z = self.new(self.choice([range(1, len(atoms) + 2), [value + 1]]), value + 1)
        return [AtMost(atoms, z, -1), AtMost(tuple(~a for a in atoms), z ^ 1, len(atoms) + 1)]

    def catalogue(self):
        """An index of its own, and two things that it looks up."""
        key, tables = self.new(range(3), 0), []
        for _ in range(2):
            entries = self.choices(range(3), k=3)
            tuples = np.array(list(enumerate(entries)))
            tables.append(Table((key, self.new(entries, entries[0])), tuples, True))
        return tables

    def lookup(self):
        [key] = self.views(1)
        table = {v: self.randint(-2, 9) for v in self.domains[key // 2]}
        z = self.new(table.values(), table[self.planted[key // 2]])
        lookup = Table((key, z), np.array(list(table.items())), True)
        reverse = replace(lookup, scope=(z, key), tuples=lookup.tuples[:, ::-1])
        return [self.choice([lookup, reverse])]


class DrawColouring(Draw):
    """Variables that differ in some pairs, and the number or the largest of their values."""

    def model(self):
        self.domains = [Domain.of(self.sample(range(-1, 4), 3)) for _ in range(4)]
        xs, count = (0, 2, 4, 6), 8
        pairs = self.sample(list(combinations(xs, 2)), 4)
        constraints = [Linear({x: 1, y: -1}, Comparison.NE, self.random() < 0.1) for x, y in pairs]
        constraints.append(AllDifferent(tuple(self.views(3)), (0, 0, self.randrange(2))))
        self.domains.append(Domain.between(-4, 4))
        sign = self.randrange(2)
        excepted = frozenset(self.sample(range(3), self.randrange(2)))
        kinds = (
            NValues(xs, excepted, count, self.random() < 0.8),
            Maximum(tuple(x ^ sign for x in xs), count ^ sign),
        )
        return assemble(self.domains, [*constraints, self.choice(kinds)], {count: 1})


class DrawFairShares(Draw):
    """Three loads that share out some items, and the gaps between them as costs."""

    def model(self):
        self.domains, self.planted = [], []
        loads, constraints = self.choice([self.by_sum, self.by_counts, self.by_booleans])()
        gaps = []
        for x, y in combinations(loads, 2):
            constraints += self.gap(x, y)
            gaps.append(2 * len(self.domains) - 2)
        objective = {gap: self.choice([1, 1, 2]) for gap in gaps}
        if self.random() < 0.3:
            cost, sign = self.add(range(7)), self.choice([1, -1])
            terms = {x: sign * a for x, a in (objective | {cost: -1}).items()}
            constraints.append(Linear(terms, Comparison.EQ if sign < 0 else Comparison.LE, 0))
            objective = {cost: 1}
        return assemble(self.domains, constraints, objective)

    def add(self, values):
        self.domains.append(Domain.of(values))
        return 2 * len(self.domains) - 2

    def by_sum(self):
        loads = [self.add(range(-1, 2)) for _ in range(3)]
        op = self.choice([Comparison.EQ] * 4 + [Comparison.LE])
        return loads, [Linear(dict.fromkeys(loads, 1), op, self.randint(-2, 2))]

    def by_counts(self):
        items = tuple(self.add(range(self.choice([2, 3, 3, 3, 4]))) for _ in range(2))
        loads = [self.add(range(3)) for _ in range(3)]
        if self.random() < 0.5:
            return loads, [Cardinality(items, (0, 1, 2), tuple(loads))]
        constraints = []
        for v, load in enumerate(loads):
            atoms = tuple(Atom(x, EQ, v) for x in items)
            constraints += [AtMost(atoms, load, 0), AtMost(tuple(~a for a in atoms), load ^ 1, 2)]
        return loads, constraints

    def by_booleans(self):
        constraints, rows = [], [[self.add([0, 1]) for _ in range(3)] for _ in range(2)]
        for row in rows:
            atoms = [at_least(x, 1) for x in row]
            constraints += [AtMostOne(atoms), Clause(atoms)][: self.choice([1, 2, 2, 2, 2])]
        loads = [self.add(range(3)) for _ in range(3)]
        for load, x, y in zip(loads, *rows, strict=True):
            terms = {x: 1, y: self.choice([1] * 9 + [2]), load: -1}
            constraints.append(Linear(terms, Comparison.EQ, 0))
        return loads, constraints

    def gap(self, x, y):
        form = self.randrange(4)
        if form == 0:
            pairs, shortfall = product(range(-1, 3), repeat=2), self.random() < 0.1
            rows = [(v, w, max(abs(v - w) - shortfall, 0)) for v, w in pairs]
            return [Table((x, y, self.add(range(3))), np.array(rows), True)]
        if form == 1:
            gap = self.add(range(3))
            sides = [1, -1][: self.choice([1] + [2] * 9)]
            return [Linear({x: a, y: -a, gap: -1}, Comparison.LE, 0) for a in sides]
        t = self.add(range(-2, 3))
        gap = self.add([0, 1, 2, 4])
        size = Maximum((t, t ^ 1), gap) if form == 2 else Product(t, t, gap)
        return [Linear({x: 1, y: -1, t: -1}, Comparison.EQ, 0), size]
