"""Removing values by symmetry keeps the status and the optimum."""

import random
from itertools import combinations

import pytest

from tests.presolve.flat_models import AtMostOne, Clause, Draw, assemble, penalty, solutions
from xsolve.flat.atoms import at_least, differs, equals
from xsolve.flat.constraints import AllDifferent, AtMost, Cardinality, NValues
from xsolve.flat.rows import Comparison, Linear
from xsolve.model.domain import Domain
from xsolve.presolve.symmetry import without_symmetries

EFFORT = 10**9


def colouring(seed):
    """Its colours are alike, unless the last constraint tells some of them apart."""
    rng, n = random.Random(seed), 5
    xs, count = tuple(range(0, 2 * n, 2)), 2 * n
    pairs = rng.sample(list(combinations(xs, 2)), rng.randrange(2, 9))
    constraints = [Linear({x: 1, y: -1}, Comparison.NE, 0) for x, y in pairs]
    constraints.append(
        NValues(xs, frozenset(rng.sample(range(4), rng.random() < 0.3)), count, True)
    )
    x, y, z = rng.sample(xs, 3)
    spoilers = [
        Clause([equals(x, rng.randrange(4)), differs(y, rng.randrange(4))]),
        Clause([at_least(x, 2)]),
        AllDifferent((x, y, z), (0, 0, rng.randrange(2)), frozenset(rng.sample(range(4), 1))),
        Cardinality(xs, (rng.randrange(4),), (count,)),
        AtMost(tuple(equals(x, 0) for x in xs), count, -2),
        Linear({x: 1, y: 1}, Comparison.LE, 3, equals(z, 0)),
    ]
    constraints += rng.sample(spoilers, rng.randrange(3))
    return assemble([Domain.between(0, 3)] * n + [Domain.between(0, 4)], constraints, {count: 1})


def packing(seed):
    """Its bins are alike, unless their capacities or prices differ."""
    rng, n = random.Random(seed), 3
    sizes = rng.choices([2, 3, 3, 5], k=4)
    rows = [[2 * (n + n * i + k) for k in range(n)] for i in range(len(sizes))]
    constraints, prices = [], {2 * k: rng.choice([2] * 5 + [1]) for k in range(n)}
    for row in rows:
        atoms = [at_least(x, 1) for x in row]
        constraints += [AtMostOne(atoms), Clause(atoms)]
    for k, column in enumerate(zip(*rows, strict=True)):
        terms = dict(zip(column, sizes, strict=True)) | {2 * k: -rng.choice([6] * 5 + [8])}
        constraints.append(Linear(terms, Comparison.LE, 0))
    return assemble([Domain.between(0, 1)] * (n + n * len(sizes)), constraints, prices)


@pytest.mark.parametrize(
    ("generator", "count", "least"),
    [(colouring, 80, 40), (packing, 80, 40), (lambda seed: Draw(seed).model(), 400, 5)],
)
def test_an_optimum_is_kept(generator, count, least):
    reductions = 0
    for model in map(generator, range(count)):
        if reduced := without_symmetries(model, EFFORT):
            reductions += 1
            before, after = ({penalty(m, s) for s in solutions(m)} for m in (model, reduced))
            assert before == after
    assert reductions >= least


def test_a_clique_gets_its_colours():
    constraints = [AllDifferent((2, 4, 6), (0, 0, 0)), Linear({0: 1, 2: -1}, Comparison.NE, 0)]
    constraints += [Linear({x: 1, 8: -1}, Comparison.NE, 0) for x in (2, 4, 6)]
    reduced = without_symmetries(assemble([Domain.between(0, 5)] * 5, constraints), EFFORT)
    assert reduced.domains[1].size == 1


def test_too_little_effort_loses_only_fixings():
    model = colouring(1)
    for effort in (0, 100_000, 200_000, 400_000):
        reduced = without_symmetries(model, effort) or model
        assert {penalty(model, s) for s in solutions(reduced)} == {
            penalty(model, s) for s in solutions(model)
        }
