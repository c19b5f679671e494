"""Sweeping before the first propagation reaches the same fixpoint, in linear effort on a chain."""

import random

import pytest

from tests.presolve.flat_models import Draw, assemble
from xsolve.engine.network import Network
from xsolve.flat.atoms import view_of
from xsolve.flat.rows import Comparison, Linear
from xsolve.model.domain import Domain
from xsolve.options import parse_options
from xsolve.posting import post
from xsolve.search.context import Context


def settled(model, **settings):
    """The bounds at the root, unless it fails, and the effort that they took."""
    problem = post(model, parse_options(settings), Network())
    network, views = problem.network, map(view_of, range(len(model.domains)))
    bounds = None if network.failed else list(map(network.store.bounds, views))
    return bounds, Context(problem, 0, False).effort()


def chain(n, with_terms, top):
    """x[i] + 1 <= x[i+1], with a term in 0..9 on the left or without."""
    domains = [Domain.between(0, top)] * (n + 1) + [Domain.between(0, 9)] * n
    terms = [{view_of(n + 1 + i): 1} if with_terms else {} for i in range(n)]
    rows = [{view_of(i): 1, view_of(i + 1): -1, **terms[i]} for i in range(n)]
    return domains, [Linear(row, Comparison.LE, -1) for row in rows]


@pytest.mark.parametrize("with_terms", [False, True])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_chain_takes_linear_effort(with_terms, direction):
    efforts = []
    for n in (100, 1000):
        domains, rows = chain(n, with_terms, 10**6)
        bounds, effort = settled(assemble(domains, rows[::direction]))
        assert bounds[: n + 1] == [(i, 10**6 - n + i) for i in range(n + 1)]
        efforts.append(effort)
    assert 0 < efforts[1] < 12 * efforts[0]


def test_the_fixpoint_is_that_of_the_queue():
    models = [Draw(seed).model() for seed in range(60)] + [
        Draw(seed).chains() for seed in range(40)
    ]
    for top in range(6, 14):
        domains, rows = chain(10, top % 2, top)
        models.append(assemble(domains, random.Random(top).sample(rows, 10)))
    for model in models:
        assert settled(model)[0] == settled(model, heur="dom")[0]
