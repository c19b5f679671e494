"""Each rule alone, and all of them together, against brute force."""

import random
from functools import cache

import numpy as np
import pytest

from tests.presolve.flat_models import (
    Draw,
    DrawColouring,
    DrawFairShares,
    magnitude,
    penalty,
    solutions,
)
from xsolve.model.domain import MAX_MAGNITUDE
from xsolve.presolve.domains import NoSolutionError
from xsolve.presolve.rounds import presolve
from xsolve.presolve.rule import Keeps
from xsolve.presolve.rules import RULES
from xsolve.presolve.task import Task

SEEDS = range(500)
FIRST_CHAIN = 400
#: The rules that need models of a kind of their own, which these seeds give.
SPECIAL = {
    "cliques": (DrawColouring, range(1000, 1060)),
    "gaps": (DrawFairShares, range(2000, 2100)),
}


@pytest.fixture(autouse=True)
def short_chains(set_parameters):
    set_parameters(shortest_chain=2)


@cache
def case(seed):
    for kind, seeds in SPECIAL.values():
        if seed in seeds:
            return (model := kind(seed).model()), [], solutions(model)
    model = Draw(seed).model() if seed < FIRST_CHAIN else Draw(seed).chains()
    draw = random.Random(seed)
    frozen = draw.sample(range(len(model.domains)), draw.choice([0, 0, 1, 3]))
    return model, frozen, solutions(model)


def projection(values, variables):
    return tuple(values[i] for i in variables)


def best_by_frozen(model, found, frozen):
    best = {}
    for values in sorted(found, key=lambda values: -penalty(model, values)):
        best[projection(values, frozen)] = penalty(model, values)
    return best


def check(seed, reduced, postsolve, keeps):
    model, frozen, expected = case(seed)
    found, valid = solutions(reduced), set(expected)
    restored = [tuple(postsolve(np.array(v))[: len(model.domains)].tolist()) for v in found]
    for values, original in zip(found, restored, strict=True):
        assert original in valid, seed
        assert penalty(reduced, values) == penalty(model, original), seed
    assert best_by_frozen(reduced, found, frozen) == best_by_frozen(model, expected, frozen), seed
    if keeps == Keeps.EVERY_SOLUTION:
        assert set(restored) == valid, seed
        count = len({projection(values, model.primary) for values in expected})
        assert len({projection(values, reduced.primary) for values in found}) == count, seed
    objective = reduced.objective.terms if reduced.objective else {}
    assert magnitude(reduced.domains, list(reduced.linears), objective) <= MAX_MAGNITUDE, seed
    for row in reduced.linears:
        assert all(row.terms.values()), seed
    assert len(reduced.linears.view) == sum(len(row.terms) for row in reduced.linears), seed


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_rule_keeps_what_it_says(rule):
    changed = 0
    for seed in SPECIAL[rule.name][1] if rule.name in SPECIAL else SEEDS:
        model, frozen, expected = case(seed)
        task = Task(frozen)
        try:
            reduced = rule.apply(model, task)
        except NoSolutionError:
            assert not expected, seed
            continue
        if reduced is not model:
            changed += 1
            check(seed, reduced, task.postsolve, rule.keeps)
    assert changed >= 15


@pytest.mark.parametrize("keeps", Keeps, ids=lambda keeps: keeps.value)
def test_rules_together_keep_what_is_asked(keeps):
    for seed in [*SEEDS[::2], *(seed for _, seeds in SPECIAL.values() for seed in seeds[::4])]:
        model, frozen, _ = case(seed)
        reduced, postsolve, _ = presolve(model, Task(frozen), keeps)
        check(seed, reduced, postsolve, keeps)
