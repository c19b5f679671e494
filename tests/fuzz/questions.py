"""Compares explanations, fixes and an open Solver with brute force, on one random instance."""

import random
import time
from functools import reduce
from itertools import product
from operator import and_
from unittest.mock import patch

import xsolve
from tests.fuzz.generator import constraint, objectives
from tests.fuzz.terms import Draw, tag
from xsolve.api.solving import own_signs
from xsolve.explain.request import Request
from xsolve.options import Options
from xsolve.parameters import overridden
from xsolve.run.patience import Patience
from xsolve.xcsp3.reader import read_instance


class Drawn:
    """A set of assignments is an integer, with a bit for each."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.draw = Draw(self.rng)
        self.variables = tag("variables", self.draw.declarations())
        self.draw_objective()

    def draw_objective(self):
        self.objective = objectives(self.draw) if self.draw.chance(0.4) else ""
        self.empty = read_instance(self.text([]))
        self.assignments = list(product(*(x.domain for x in self.empty.variables)))
        self.everything = (1 << len(self.assignments)) - 1
        #: None where it is undefined. Smaller is better.
        self.costs = list(map(self._cost, self.assignments))
        self.defined = self.where(lambda k: self.costs[k] is not None)

    def text(self, elements):
        parts = self.variables, tag("constraints", "\n".join(elements)), self.objective
        return tag("instance", *parts, format="XCSP3", type="COP" if self.objective else "CSP")

    def _cost(self, values):
        try:
            return self.empty.cost(values) if self.objective else 0
        except ZeroDivisionError:
            return None

    def where(self, test):
        return sum(1 << k for k in range(len(self.assignments)) if test(k))

    def allowed_by(self, c):
        scope, known = [x.index for x in c.scope()], {}

        def holds(k):
            values = self.assignments[k]
            key = tuple(values[i] for i in scope)
            return known[key] if key in known else known.setdefault(key, c.holds(values))

        return self.where(holds)

    def element(self):
        """Its text, and what each of its constraints allows. Few allow nothing."""
        while True:
            text = constraint(self.draw)
            instance = read_instance(self.text([text]))
            origins = map(instance.origin, range(instance.first_numbers[-1]))
            allowed = [self.allowed_by(origin.constraint) for origin in origins]
            if all(allowed) or self.draw.chance(0.05):
                return text, allowed

    def common(self, sets):
        return reduce(and_, sets, self.everything)

    def best(self, allowed):
        costs = [cost for k, cost in enumerate(self.costs) if allowed >> k & 1]
        return (max if self.empty.objective.maximize else min)(costs)


def some_patience(rng):
    """Either kind of search must be right by itself, and after the other."""
    efforts = rng.choice([[10**9], [10**9], [0], [0, 45_000, 10**9]])
    return patch.object(Patience, "effort", property(lambda self: rng.choice(efforts)))


def check_explanation(seed):
    drawn = Drawn(seed)
    rng, elements, allowed, classes = drawn.rng, [], [], []
    while len(elements) < 8 and (drawn.common(allowed) or drawn.draw.chance(0.5)):
        text, sets = drawn.element()
        name = rng.choice([None, "a", "b"])
        elements.append(tag("block", text, **{"class": name}) if name else text)
        allowed += sets
        classes += [name] * len(sets)
    cost, given = None, drawn.defined
    if drawn.objective and drawn.defined and drawn.draw.chance(0.7):
        limit = rng.choice([cost for cost in drawn.costs if cost is not None])
        pick = max if drawn.empty.objective.maximize else min
        given &= drawn.where(lambda k: (c := drawn.costs[k]) is not None and pick(c, limit) == c)
        cost = own_signs(drawn.empty, limit)
        cost = list(cost) if isinstance(cost, tuple) else [cost]

    def ask(fix, *names):
        sizes = {"max_guarded_constraints": [2, 99, 99], "max_unguarded_rules": [0, 99]}
        with some_patience(rng), overridden(**{k: rng.choice(v) for k, v in sizes.items()}):
            request = Request(
                drawn.text(elements), Options(seed=seed), time.monotonic(), cost, fix, *names
            )
            finding = request.answer()
        assert finding.complete and finding.verified
        assert (
            finding.status == ("UNSATISFIABLE", "SATISFIABLE")[bool(given & drawn.common(allowed))]
        )
        return finding

    if (clash := ask(False)).numbers is not None:
        sets = [drawn.allowed_by(clash.instance.origin(n).constraint) for n in clash.numbers]
        around = given if cost else drawn.everything
        _check_minimal(drawn, sets, around)
        assert clash.rules_are_minimal
        rules = [[clash.instance.origin(n).constraint for n in r.numbers] for r in clash.rules]
        _check_minimal(drawn, [drawn.common(map(drawn.allowed_by, r)) for r in rules], around)
        keep, drop = ([c for c in "ab" if c in classes and rng.random() < 0.3] for _ in range(2))
        for each, name in zip(allowed, classes, strict=True):
            if name in keep or (drop and name not in drop):
                given &= each
        _check_fix(drawn, ask(True, keep, drop), allowed, given)


def _check_minimal(drawn, sets, around):
    assert not around & drawn.common(sets)
    for k in range(len(sets)):
        assert around & drawn.common(sets[:k] + sets[k + 1 :])


def _check_fix(drawn, fix, allowed, given):
    if not given:
        assert fix.numbers is None
        return
    k = drawn.assignments.index(tuple(fix.solution.values.tolist()))
    assert given >> k & 1
    assert fix.numbers == [n for n, each in enumerate(allowed) if not each >> k & 1]
    n_violated = [sum(not each >> k & 1 for each in allowed) for k in range(len(drawn.costs))]
    assert len(fix.numbers) == min(n for k, n in enumerate(n_violated) if given >> k & 1)
    if drawn.objective:
        smallest = given & drawn.where(lambda k: n_violated[k] == len(fix.numbers))
        assert fix.is_optimal and fix.solution.cost == drawn.best(smallest)


def check_solver(seed):
    drawn = Drawn(seed)
    rng, (text, allowed) = drawn.rng, drawn.element()
    variables, added = drawn.empty.variables, {0: drawn.common(allowed)}

    def some_values(share):
        chosen = [x for x in variables if rng.random() < share]
        return {x.name: rng.choice([*x.domain] * 9 + [x.domain.max + 1]) for x in chosen}

    def having(values):
        pairs = [(x.index, values[x.name]) for x in variables if x.name in values]
        return drawn.where(lambda k: all(drawn.assignments[k][i] == v for i, v in pairs))

    with some_patience(rng), xsolve.Solver(drawn.text([text]), seed=seed) as solver:
        for _ in range(10):
            if drawn.draw.chance(0.5):
                text, sets = drawn.element()
                if drawn.common([*added.values(), *sets]) or drawn.draw.chance(0.2):
                    added[solver.add(text)] = drawn.common(sets)
            if len(added) > 1 and drawn.draw.chance(0.25):
                solver.remove(number := rng.choice(list(added)[1:]))
                del added[number]
            if drawn.draw.chance(0.15):
                drawn.draw_objective()
                solver.set_objective(drawn.objective or None)
            assume, hint = (
                some_values(rng.choice([0, 0.2, 0.5])),
                some_values(rng.choice([0, 0.5, 1])),
            )
            feasible = drawn.common(added.values()) & drawn.defined
            result = solver.solve(assume=assume, hint=hint)
            assert result.complete
            if left := feasible & having(assume):
                cells = [
                    *result.values["x"].tolist()[: len(drawn.draw.integers)],
                    *result.values["b"],
                ]
                assert left >> drawn.assignments.index(tuple(cells)) & 1
                assert result.status == ("OPTIMUM FOUND" if drawn.objective else "SATISFIABLE")
                if drawn.objective:
                    assert result.cost == result.bound == own_signs(drawn.empty, drawn.best(left))
            else:
                assert result.status == "UNSATISFIABLE"
                assert result.clash.items() <= assume.items()
                assert not feasible & having(result.clash)
        explanation = solver.explain(assume=assume)
        assert explanation.status == ("SATISFIABLE" if left else "UNSATISFIABLE")
        assert left or (explanation.minimal and not feasible & having(explanation.clash))
        fix = solver.fix(assume=assume)
        assert fix.status == explanation.status
        assert bool(fix.solution) == bool(drawn.defined & having(assume))
        assert bool(fix.constraints) == bool(fix.solution and not left)


def check_questions_seed(seed):
    check_explanation(seed)
    check_solver(seed)
