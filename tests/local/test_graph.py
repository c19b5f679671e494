"""The graph of local search against the network's solutions, on the fuzzer's instances."""

import itertools
import math
import random

import numpy as np
import pytest
from harness import enumerate_network

from tests.fuzz.generator import random_instance
from tests.presolve.flat_models import Draw, assemble, solutions
from xsolve.engine.network import Network
from xsolve.engine.stepper import decide
from xsolve.flat.atoms import equals
from xsolve.flat.constraints import Boxes, FlatConstraint, Member, Parity
from xsolve.flatten import flatten
from xsolve.local import rules, tables
from xsolve.local.landscape import landscape_of
from xsolve.local.layout import UnsuitableError
from xsolve.local.search import LocalSearch
from xsolve.model.domain import Domain
from xsolve.options import Options
from xsolve.posting import post
from xsolve.xcsp3.reader import read_instance

MAX_POINTS = 800


def solutions_of(flat):
    network = Network()
    post(flat, Options(), network)
    unused = set(range(flat.n_declared)) - set(flat.primary)
    if not (network.settle() and decide(network, [equals(2 * i, flat.low[i]) for i in unused])):
        return []
    found = itertools.islice(enumerate_network(network), MAX_POINTS + 1)
    return [values[: len(flat.domains)] for values in found]


def check_landscape(flat, solve, rng):
    """Goes through all values of the decisions by moves. Returns whether it was small enough."""
    landscape = landscape_of(flat, 0)
    graph, decisions = landscape.graph, landscape.decisions.tolist()
    domains = [flat.domains[i] for i in decisions]
    if math.prod(d.size for d in domains) > MAX_POINTS or len(found := solve(flat)) > MAX_POINTS:
        return False
    whole = {tuple(values[i] for i in landscape.variables) for values in found}
    expected = {tuple(values[i] for i in decisions) for values in found}
    points = list(itertools.product(*domains))
    rng.shuffle(points)
    graph.reset(landscape.decisions)
    for point in points:
        values = graph.values_at(landscape.decisions, np.array(point, int), landscape.nodes)
        graph.move_to(landscape.decisions, np.array(point, int))
        graph.values_at(landscape.decisions, np.array(rng.choice(points), int), landscape.nodes)
        assert (graph.n_violated == 0) == (point in expected), point
        assert graph.n_violated or tuple(values) in whole, point
    fresh = landscape_of(flat, 0).graph
    fresh.reset(landscape.decisions, points[-1])
    assert_alike(graph, fresh, landscape)
    if decisions:
        check_walk(flat, fresh)
    return True


def check_walk(flat, fresh):
    """Every kind of move keeps the decisions in their domains, and the nodes up to date."""
    search = LocalSearch(flat, 0)
    walk = search.walk
    walk.kinds[:] = np.arange(len(walk.kinds)) % len(walk.records)
    walk.cost_factor, walk.penalty_factor, walk.cost_share = 1e-3, 0.5, 0.5
    walk.bump, walk.fading, walk.max_links = 0.1, 0.5, 8
    walk.run(20_000)
    decisions = search.landscape.decisions
    values = search.graph.table["value"][decisions]
    assert all(value in flat.domains[i] for i, value in zip(decisions, values, strict=True))
    fresh.reset(decisions, values)
    assert_alike(search.graph, fresh, search.landscape)


def assert_alike(graph, fresh, landscape):
    """Asking for values brings the inlined nodes up to date."""
    graph.values_at(landscape.decisions, graph.table["value"][landscape.decisions], [])
    assert graph.n_violated == fresh.n_violated
    for column in ("total", "value", "penalty"):
        assert (graph.table[column] == fresh.table[column]).all(), column


def check_instances(seeds):
    """Returns the kinds of flat constraint that it has checked."""
    kinds = set()
    for seed in seeds:
        flat = flatten(read_instance(random_instance(seed)))
        try:
            if check_landscape(flat, solutions_of, random.Random(seed)):
                kinds |= set(map(type, flat.constraints))
        except UnsuitableError:
            continue
        except AssertionError as error:
            raise AssertionError(f"seed {seed}: {error}") from error
    return kinds


def test_no_violation_means_a_solution_for_every_kind_of_constraint():
    kinds = {kind for kind in FlatConstraint.__subclasses__() if "xsolve" in kind.__module__}
    assert check_instances(range(400)) >= kinds - {Parity, Boxes, Member}


def test_the_same_without_grids_and_tallies(monkeypatch):
    monkeypatch.setattr(tables, "MAX_CELLS", 0)
    monkeypatch.setattr(rules, "MAX_TALLY", 0)
    assert len(check_instances(range(500, 700))) > 8


@pytest.mark.parametrize("first", [0, 150])
def test_the_same_on_flat_models_with_definitions_and_huge_values(first):
    checked = 0
    for seed in range(first, first + 150):
        draw = Draw(seed)
        try:
            checked += check_landscape(draw.model(), solutions, draw)
        except UnsuitableError:
            continue
    assert checked > 90


def test_the_same_on_boxes():
    for seed in range(30):
        rng = random.Random(seed)
        domains = [Domain.of(rng.sample(range(4), rng.choice([1, 1, 2]))) for _ in range(12)]
        boxes = Boxes(tuple(range(0, 12, 2)), tuple(range(12, 24, 2)), 2, seed % 2 == 0)
        assert check_landscape(assemble(domains, [boxes]), solutions_of, rng)
