"""Nearest, within, projected, diverse and Pareto, against brute force on random instances."""

import random
from itertools import combinations

import pytest

import xsolve
from tests.fuzz import brute
from tests.fuzz.generator import constraint, objective, objectives
from tests.fuzz.terms import Draw, tag
from xsolve.api.solving import own_signs
from xsolve.xcsp3.hint import read_mapping
from xsolve.xcsp3.reader import read_instance

STRATEGIES = [
    {},
    {},
    {"presolve": True},
    {"heur": "dom/wdeg", "cutoff": 1},
    {"heur": "vsids", "learn": True, "cutoff": 1},
    {"heur": "chs", "lp": True},
    {"heur": "maxsd"},
    {"cos": True, "heur": "pick3"},
    {"jobs": 2},
]


def any_or_none(draw):
    return objectives(draw) if draw.chance(0.7) else ""


def pareto(draw):
    texts = (text for _ in range(99) if 'type="lex"' not in (text := objective(draw)))
    chosen = [next(texts) for _ in range(draw.rng.choice([2, 2, 3]))]
    return tag("objectives", chosen, combination=draw.rng.choice(["pareto", None]))


class Case:
    """Most have solutions, and none has many."""

    def __init__(self, seed, draw_objectives):
        self.rng = rng = random.Random(seed)
        while True:
            draw = Draw(rng)
            variables, goal = tag("variables", draw.declarations()), draw_objectives(draw)
            constraints = tag("constraints", [constraint(draw) for _ in range(rng.randint(1, 3))])
            self.text = tag("instance", variables, constraints, goal, type="COP" if goal else "CSP")
            self.instance = read_instance(self.text)
            self.all = list(brute.solutions(self.instance))
            if 3 < len(self.all) < 300 or (not self.all and rng.random() < 0.05):
                break
        self.objective = self.instance.objective
        self.counted = self.instance.constrained_variables()
        self.options = {"seed": seed, **rng.choice(STRATEGIES)}
        if self.counted and rng.random() < 0.6:
            self.counted = rng.sample(self.counted, rng.randint(1, len(self.counted)))
            self.options["over"] = [x.name for x in self.counted]

    def solve(self, **options):
        """The result, and the solutions as tuples."""
        found = []
        result = xsolve.solve(self.text, on_solution=found.append, **self.options | options)
        assert result.complete and (result.status == "UNSATISFIABLE") == (not self.all)
        tuples = [self.tuple_of(solution.values) for solution in found]
        assert [s.cost for s in found] == [self.shown_cost(values) for values in tuples]
        assert all(map(self.instance.is_solution, tuples))
        return result, tuples

    def tuple_of(self, values):
        given = read_mapping(self.instance, values)
        return tuple(given[x] for x in self.instance.variables)

    def shown_cost(self, values):
        return own_signs(self.instance, self.instance.cost(values))

    def key(self, values):
        return tuple(values[x.index] for x in self.counted)

    def best(self, solutions):
        return (max if self.objective.maximize else min)(solutions, key=self.instance.cost)

    def draw_margin(self):
        """An option, and the solutions within it."""
        if not self.all:
            return 0, []
        best = self.instance.cost(self.best(self.all))
        if isinstance(best, tuple):
            return 0, [s for s in self.all if self.instance.cost(s) == best]
        margin, hundredths = self.rng.choice([(0, 0), (2, 200), ("50%", 50 * abs(best))])
        return margin, [
            s for s in self.all if 100 * abs(self.instance.cost(s) - best) <= hundredths
        ]


@pytest.mark.parametrize("seed", range(50))
def test_the_nearest_solution_has_the_fewest_changes_and_then_the_best_cost(seed):
    case = Case(seed, any_or_none)
    if not case.counted:
        return
    old = {x.name: case.rng.choice([*x.domain, x.domain.max + 1]) for x in case.counted}
    margin, allowed = case.draw_margin() if case.objective and seed % 3 == 0 else (None, case.all)

    def changes(values):
        pairs = {x.name: (old[x.name], values[x.index]) for x in case.counted}
        return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}

    result, found = case.solve(near=old, within=margin)
    if allowed:
        fewest = min(len(changes(values)) for values in allowed)
        assert result.status == "OPTIMUM FOUND" and result.changes == changes(found[-1])
        assert len(result.changes) == result.statistics["changes_bound"] == fewest
    if allowed and case.objective:
        best = case.best(values for values in allowed if len(changes(values)) == fewest)
        assert result.cost == result.bound == case.shown_cost(best)


@pytest.mark.parametrize("seed", range(70))
def test_each_projection_within_the_margin_comes_once(seed):
    case = Case(seed, any_or_none)
    margin, allowed = case.draw_margin() if case.objective and seed % 4 else (None, case.all)
    expected = sorted(set(map(case.key, allowed)))
    _, found = case.solve(all=True, within=margin)
    assert sorted(map(case.key, found)) == expected and set(found) <= set(allowed)
    assert case.solve(count=True, within=margin)[0].statistics["found_solutions"] == len(expected)


@pytest.mark.parametrize("seed", range(30))
def test_each_diverse_solution_is_the_farthest_of_the_good_ones(seed):
    case = Case(seed, any_or_none)
    margin, allowed = case.draw_margin() if case.objective and seed % 2 else (None, case.all)

    def distance(first, second):
        return sum(a != b for a, b in zip(case.key(first), case.key(second), strict=True))

    result, found = case.solve(diverse=4, within=margin)
    assert len(set(map(case.key, found))) == len(found) == min(4, len(set(map(case.key, allowed))))
    if len(found) > 1:
        assert result.statistics["distance"] == min(distance(*p) for p in combinations(found, 2))
    if found and case.objective:
        assert case.shown_cost(found[0]) == result.bound == case.shown_cost(case.best(case.all))
    for k in range(1, len(found)) if margin is not None or not case.objective else ():
        least = {s: min(distance(s, earlier) for earlier in found[:k]) for s in allowed}
        assert least[tuple(found[k])] == max(least.values())


@pytest.mark.parametrize("seed", range(40))
def test_the_front_has_each_undominated_cost_once(seed, monkeypatch):
    case = Case(seed, pareto)
    sign = -1 if case.objective.maximize else 1
    costs = set(map(case.instance.cost, case.all))

    def dominates(first, second):
        return first != second and all(
            sign * (a - b) <= 0 for a, b in zip(first, second, strict=True)
        )

    if seed % 2:  # as if each search stalled at its first solution
        monkeypatch.setattr("xsolve.run.run.reason_to_stop", lambda run, _: run.best and "stall")
    _, found = case.solve(over=None)
    front = [cost for cost in costs if not any(dominates(other, cost) for other in costs)]
    assert sorted(map(case.instance.cost, found)) == sorted(front)
