"""mxClq and BTD in the default mix."""

import random
from collections import Counter
from itertools import combinations

import pytest

import xsolve
from tests.search.support import random_tables, tables_xml
from tests.search.test_btd import tree_of_cliques
from xsolve.flatten import flatten
from xsolve.job import Job
from xsolve.mix import portfolio, structural
from xsolve.mix.exchange import Exchange
from xsolve.mix.plans import plans_for
from xsolve.options import Options, parse_options
from xsolve.search.outcome import Outcome
from xsolve.structure.admission import Favoured, favoured_by
from xsolve.xcsp3.reader import read_instance

DIFFERENT = [(a, b) for a in range(3) for b in range(3) if a != b]


def colouring(n, scopes, objective=""):
    edges = [edge for scope in scopes for edge in combinations(scope, 2)]
    return read_instance(tables_xml(n, 3, [(edge, DIFFERENT) for edge in edges], objective))


def test_what_the_structure_favours():
    tree = tree_of_cliques(random.Random(0), 20, 4)
    objective = "<objectives><minimize>x[0]</minimize></objectives>"
    assert favoured_by(colouring(*tree)) == Favoured(mxclq=True, btd=True)
    assert favoured_by(colouring(*tree, objective)) == Favoured()
    assert favoured_by(colouring(20, [range(20)])) == Favoured()
    apart = [(i, i + 1) for i in range(0, 40, 2)]
    assert favoured_by(colouring(40, apart)) == Favoured(btd=True)
    star = [(0, i) for i in range(1, 20)]
    assert favoured_by(colouring(20, star)) == Favoured(mxclq=True)


@pytest.mark.parametrize(("optimising", "enumerating"), [(True, False), (False, True)])
def test_btd_neither_optimises_nor_enumerates(optimising, enumerating):
    assert not any(plan.options.btd for plan in plans_for(Options(), optimising, enumerating, 0))


def test_an_easy_instance_is_not_surveyed(monkeypatch):
    monkeypatch.delattr(structural.Survey, "carry_out")
    text = tables_xml(40, 3, [((i, i + 1), DIFFERENT) for i in range(39)])
    assert xsolve.solve(text).status == "SATISFIABLE"


def test_btd_is_right_when_paused_among_the_others(monkeypatch):
    monkeypatch.setattr(portfolio, "FIRST_SLICE", 1)
    monkeypatch.setattr(portfolio, "POSTING_EFFORT", 0)
    monkeypatch.setattr(structural, "LEAST_DELAY", 0)
    monkeypatch.setattr(structural, "SURVEY_EFFORT", 0)
    seen = Counter()
    for seed in range(30):
        rng = random.Random(seed)
        n, scopes = tree_of_cliques(rng, 12, 6)
        text = tables_xml(n, 4, random_tables(rng, scopes, 4, rng.choice([4, 4, 5])))
        instance = read_instance(text)
        job = Job(flatten(instance), parse_options({"cutoff": 1}), 0, False)
        job.plans = [job.plans[0], *(plan for plan in job.plans if plan.options.btd)]
        job.prepare(Exchange())
        outcome, context = next(job.search())
        if outcome == Outcome.SOLUTION:
            assert instance.is_solution(context.values[:n].tolist()), seed
        else:
            assert xsolve.solve(text, learn=True).status == "UNSATISFIABLE", seed
        if "btd" in job.sides and context is job.sides["btd"].context and context.restarts:
            seen[outcome] += 1
    assert min(seen[Outcome.SOLUTION], seen[Outcome.COMPLETE]) >= 3, seen


@pytest.mark.parametrize("settings", [{"learn": True}, {"btd": False}])
def test_btd_stays_out_of_a_mix_that_learns_or_declines_it(settings):
    options = parse_options(settings | {"jobs": 2})
    plans = [plan for job in range(2) for plan in plans_for(options, False, False, job)]
    assert [plan.options.heur for plan in plans if plan.structural] == ["mxclq"]
