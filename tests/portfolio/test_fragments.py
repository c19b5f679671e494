"""Fragments and components, against brute force."""

import random
from collections import Counter
from itertools import product

import numpy as np
import pytest

from tests.fuzz.medium import TINY_SLICES, all_solutions, medium_instance
from tests.fuzz.terms import tag
from tests.portfolio.support import finish, new_run, setting_of
from xsolve.engine.network import Network
from xsolve.flatten import flatten
from xsolve.options import Options
from xsolve.portfolio.pieces.by_neighbourhoods import SearchByNeighbourhoods
from xsolve.portfolio.pieces.by_parts import SearchByParts
from xsolve.posting import post
from xsolve.presolve.fragments import Cutter
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_search
from xsolve.structure.components import components_of
from xsolve.structure.incidence import incidence_of
from xsolve.xcsp3.reader import read_instance

SIZE = 3  # of the variables' domains, and of a part


def parts(seed, n_parts, n_hubs, forbidden=12, sense="minimize"):
    """Parts of three variables, each with a table that may also have the hubs.

    Returns the text, and the optimum by brute force on each part.
    """
    rng, sign = random.Random(seed), 1 if sense == "minimize" else -1
    weights = [[rng.randint(-4, 9) for _ in range(SIZE)] for _ in range(n_parts)]
    rows = list(product(range(SIZE), repeat=SIZE + n_hubs))
    tables = [rng.sample(rows, len(rows) - forbidden * SIZE**n_hubs) for _ in range(n_parts)]
    totals = []
    for hubs in product(range(SIZE), repeat=n_hubs):
        costs = [
            [sign * int(np.dot(own, row[:SIZE])) for row in table if row[SIZE:] == hubs]
            for own, table in zip(weights, tables, strict=True)
        ]
        if all(costs):
            totals.append(sum(map(min, costs)) + sign * sum(hubs))
    hubs = [f"h[{k}]" for k in range(n_hubs)]
    variables = [tag("array", "0..2", id="x", size=f"[{n_parts}][{SIZE}]")]
    variables += [tag("array", "0..2", id="h", size=f"[{n_hubs}]")] * bool(n_hubs)
    constraints = [
        tag(
            "extension",
            tag("list", [f"x[{k}][]", *hubs]),
            tag("supports", "".join(str(row).replace(" ", "") for row in sorted(table))),
        )
        for k, table in enumerate(tables)
    ]
    coeffs = tag("coeffs", [*(a for own in weights for a in own), *[1] * n_hubs])
    objective = tag(sense, tag("list", ["x[][]", *hubs]), coeffs, type="sum")
    text = tag(
        "instance",
        tag("variables", variables),
        tag("constraints", constraints),
        tag("objectives", objective),
        format="XCSP3",
        type="COP",
    )
    return text, sign * min(totals) if totals else None


def first_solution(flat):
    options = Options(heur="dom/wdeg")
    context = Context(post(flat, options, Network()), 0, False)
    assert build_search(context, options).run() == Outcome.SOLUTION
    return context


def test_a_fragment_has_exactly_the_solutions_that_keep_the_other_values():
    checked = 0
    for seed in range(24):
        rng, flat = random.Random(seed), flatten(read_instance(medium_instance(seed, size=8)))
        if any(domain.size > 10**4 for domain in flat.domains[: flat.n_declared]):
            continue
        n = flat.n_declared
        solutions = all_solutions(flat, Options())[:, : len(flat.domains)]
        cutter, incidence = Cutter(flat), incidence_of(flat)
        for _ in range(3 if len(solutions) else 0):
            base, fixed = rng.choice(solutions), rng.sample(range(n), rng.randint(1, 3))
            free = np.setdiff1d([*flat.primary, *range(n, len(flat.domains))], fixed)
            cutter.assign(slice(None), base)
            fragment = cutter.cut(free, incidence.constraints.union(free), free)
            found = set()
            for row in all_solutions(fragment.model, Options()):
                whole = base.copy()
                fragment.write(row[: len(fragment.variables)], whole)
                found.add(tuple(whole[:n]))
            assert found == {tuple(row[:n]) for row in solutions if all(row[fixed] == base[fixed])}
            assert np.array_equal(cutter.values, base)
            checked += len(found) > 1
    assert checked > 10


@pytest.mark.parametrize("n_hubs", [0, 2])
def test_the_hubs_and_the_parts_are_found(n_hubs, set_parameters):
    set_parameters(least_part=1)
    hubs, found = components_of(flatten(read_instance(parts(0, 12, n_hubs)[0])))
    assert hubs.tolist() == list(range(36, 36 + n_hubs))
    assert sorted(part.tolist() for part in found) == np.arange(36).reshape(12, 3).tolist()


def test_a_connected_model_has_no_components():
    assert components_of(flatten(read_instance(medium_instance(1)))) is None


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("n_hubs", [0, 2])
def test_search_by_parts_reaches_the_optimum_and_bounds_only_without_hubs(
    n_hubs, sense, set_parameters
):
    set_parameters(least_part=4)
    reached = 0
    for seed in range(3):
        text, optimum = parts(seed, 12, n_hubs, sense=sense)
        setting = setting_of(text)
        flat, search = setting.flat, SearchByParts(setting, seed)
        search.adopt(first_solution(flat).values[: len(flat.domains)], trusted=True)
        for _ in range(400):
            search.advance()
        values = search.take(1 << 60)[: flat.n_declared].tolist()
        assert flat.instance.is_solution(values)
        reached += flat.instance.cost(values) == optimum
        bound = None if search.lower is None else flat.objective.penalty(search.lower)
        assert bound == (None if n_hubs else optimum * (1 if sense == "minimize" else -1))
    assert reached >= (2 if n_hubs else 3)  # the descent on the hubs may end in a local optimum


def test_moves_on_fragments_keep_a_solution_and_its_cost(set_parameters):
    set_parameters(fragment_first_size=12, least_part=1)
    text, optimum = parts(0, 40, 0)
    setting = setting_of(text)
    flat, search = setting.flat, SearchByNeighbourhoods(setting, 0)
    first = first_solution(flat)
    search.adopt(first.values[: len(flat.domains)], first.upper)
    for _ in range(250):
        search.move()
        values = search.cutter.values[: flat.n_declared].tolist()
        assert flat.instance.is_solution(values)
        assert flat.instance.cost(values) == flat.objective.penalty(search.cost)
    assert first.upper > search.cost and flat.objective.penalty(search.cost) == optimum


def test_the_portfolio_agrees_with_brute_force_on_models_that_fall_apart(set_parameters):
    set_parameters(**TINY_SLICES, component_share=300, fragment_share=100, part_effort=300)
    seen = Counter()
    for seed in range(24):
        rng = random.Random(seed)
        sense, n_hubs = rng.choice(["minimize", "maximize"]), seed % 2
        text, optimum = parts(seed, 10, n_hubs, rng.choice([12, 20, 25]), sense)
        run = new_run(text, seed=seed, presolve=seed % 3 == 0, lp=False, jobs=1 + seed % 5 // 4)
        bounds = [bound for bound in finish(run) if bound is not None]
        assert run.verify() and run.complete and (run.best and run.best.cost) == optimum
        assert optimum is None or all(
            (b <= optimum) == (sense == "minimize") or b == optimum for b in bounds
        )
        seen.update({str(account.member): account.gains for account in run.accounts})
    assert seen["components"] and seen["fragments"]


def test_a_part_with_no_solution_refutes_the_model(set_parameters):
    set_parameters(least_part=1)
    pigeons = [
        tag("intension", f"ne(p[{a}],p[{b}])") for a, b in [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]
    ]
    text = parts(0, 6, 0)[0].replace("</constraints>", "".join(pigeons) + "</constraints>")
    text = text.replace("</variables>", tag("array", "0 1", id="p", size="[5]") + "</variables>")
    search = SearchByParts(setting_of(text), 0)
    while search.advance():
        pass
    assert search.is_refuted
