"""mxClq and BTD in the default portfolio."""

import random
from collections import Counter
from itertools import combinations

import pytest

import xsolve
from tests.portfolio.support import members_of, setting_of
from tests.search.support import random_tables, tables_xml
from tests.search.test_btd import tree_of_cliques
from xsolve.portfolio.members import default_members
from xsolve.portfolio.members.structural import BTD, StructuralMember
from xsolve.portfolio.networks import Lane
from xsolve.portfolio.scheduler import Scheduler
from xsolve.structure.admission import Favoured, favoured_by
from xsolve.util.halting import Halted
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
    assert not any(member.network.kind == BTD for member in members_of(optimising, enumerating))


def test_an_easy_instance_is_not_surveyed(monkeypatch):
    monkeypatch.setattr(StructuralMember, "suits_model", None)
    text = tables_xml(40, 3, [((i, i + 1), DIFFERENT) for i in range(39)])
    assert xsolve.solve(text).status == "SATISFIABLE"


def test_btd_is_right_when_paused_among_the_others(set_parameters):
    set_parameters(first_slice=1, posting_effort=0, survey_delay=0, survey_effort=0)
    seen = Counter()
    for seed in range(30):
        rng = random.Random(seed)
        n, scopes = tree_of_cliques(rng, 12, 6)
        text = tables_xml(n, 4, random_tables(rng, scopes, 4, rng.choice([4, 4, 5])))
        setting = setting_of(text, cutoff=1)
        first, *others = default_members(Lane(setting))
        (btd,) = (member for member in others if member.network.kind == BTD)
        heard = setting.shared.listener
        with pytest.raises(Halted):
            Scheduler([[first, btd]]).work()
        assert heard.is_proved
        if heard.solutions:
            assert setting.flat.instance.is_solution(heard.solutions[0].values[:n].tolist()), seed
        else:
            assert xsolve.solve(text, learn=True).status == "UNSATISFIABLE", seed
        if btd.network.is_in_use and btd.context.restarts:  # the answer came in its turn
            seen[bool(heard.solutions)] += 1
    assert min(seen[True], seen[False]) >= 3, seen


@pytest.mark.parametrize("settings", [{"learn": True}, {"btd": False}])
def test_btd_stays_out_of_a_mix_that_learns_or_declines_it(settings):
    members = members_of(optimising=False, jobs=2, **settings)
    assert not any(member.network.kind == BTD for member in members)
