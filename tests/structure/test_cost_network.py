"""Cost function networks, their cases and Russian doll search, against brute force."""

import random
from itertools import combinations, product

import numpy as np

from tests.presolve.flat_models import Clause, Draw, assemble, solutions
from xsolve.flat.atoms import at_least, equals, value_of
from xsolve.flat.rows import Comparison, Linear
from xsolve.model.domain import Domain
from xsolve.search.russian_dolls import RussianDolls
from xsolve.structure.conditioning import cases_of
from xsolve.structure.cost_network import MAX_COST, cost_network


def total(model, values):
    return sum(a * value_of(x, values) for x, a in model.objective.terms.items())


def check(model):
    """Returns the cases, if the model has some."""
    network = cost_network(model)
    if not (cases := network and cases_of(network)):
        return None
    limit, best = MAX_COST + 1, None
    for case in cases:
        dolls = RussianDolls(case.unary, case.binary)
        while not dolls.run(limit - case.constant, 20):
            pass
        if case.constant + dolls.bound < limit:
            limit = case.constant + dolls.bound
            places = case.hubs | dict(zip(case.variables, dolls.solution().tolist(), strict=False))
            best = tuple(network.solution(model, places).tolist())
    expected = solutions(model)
    assert best in expected if expected else best is None
    assert not expected or limit == total(model, best) == min(total(model, s) for s in expected)
    return cases


def test_random_models_keep_their_optimum():
    assert sum(bool(check(Draw(seed).model())) for seed in range(400)) > 80


def blocks(seed):
    """Costs on conjunctions of a switch and two values, added up in the objective or in a row."""
    rng = random.Random(seed)
    domains, constraints, terms = [Domain.between(0, 1)] * 2 + [Domain.between(0, 2)] * 4, [], {}
    for (x, y), switch in product(combinations(range(4, 12, 2), 2), (0, 2)):
        parts = [at_least(switch, 1), equals(x, rng.randrange(3)), equals(y, rng.randrange(3))]
        whole = at_least(2 * len(domains), 1)
        domains.append(Domain.between(0, 1))
        constraints += [Clause([whole, *(~part for part in parts)])]
        constraints += [Clause([~whole, part]) for part in parts]
        terms[whole.view] = rng.choice([-3, -1, 2])
    if seed % 2:
        cost, sign = 2 * len(domains), rng.choice([1, -1])
        domains.append(Domain.between(-40, 40))
        op = Comparison.EQ if sign < 0 else Comparison.LE
        constraints.append(Linear(terms | {cost: -1}, op, 3))
        terms = {cost: sign}
    return assemble(domains, constraints, terms)


def test_conjunctions_are_merged_and_split_into_cases():
    for seed in range(6):
        cases = check(blocks(seed))
        assert len(cases.hubs) + len(cases.variables) <= 6 and cases.hubs


def test_dolls_find_the_optimum_of_dense_costs_under_a_falling_limit():
    for seed in range(30):
        rng, n = np.random.default_rng(seed), 6
        unary, binary = rng.integers(0, 5, (n, 3)), rng.integers(0, 9, (n, 3, n, 3))

        def cost(values, unary=unary, binary=binary):
            pairs = combinations(enumerate(values), 2)
            return unary[range(len(values)), values].sum() + sum(binary[(*p, *q)] for p, q in pairs)

        least = min(map(cost, product(range(3), repeat=n)))
        dolls, limit, last = RussianDolls(unary, binary), least + 30, least + seed % 3 - 1
        while not dolls.run(limit, 10):
            assert dolls.bound <= least
            limit = max(limit - 3, last)
        assert min(dolls.bound, limit) == min(least, limit)
        assert least >= limit or cost(dolls.solution().tolist()) == least
