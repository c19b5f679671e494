from collections import Counter

import numpy as np
import pytest

import xsolve
from tests.fuzz.audit import Auditor
from tests.fuzz.brute import brute_force
from tests.fuzz.medium import REFERENCE, check_clauses, check_medium_seed, medium_instance, part_of
from tests.portfolio.support import members_of
from xsolve.api.solving import own_signs
from xsolve.engine.network import Network
from xsolve.flat.atoms import EQ, GE, NE
from xsolve.flatten import flatten
from xsolve.options import Options
from xsolve.posting import post
from xsolve.xcsp3.reader import read_instance


def test_the_reference_agrees_with_brute_force():
    for seed in range(9):
        text = medium_instance(seed, size=8)
        if 'id="z"' in text:  # too wide to enumerate
            continue
        instance = read_instance(text)
        count, optimum = brute_force(instance)
        assert xsolve.solve(text, count=True, **REFERENCE).statistics["found_solutions"] == count
        assert xsolve.solve(text, **REFERENCE).cost == own_signs(instance, optimum)


def test_a_clause_that_excludes_a_solution_is_noticed():
    rows = np.array([[0, 1], [2, 3]])
    check_clauses([[(1, GE, 0), (2, EQ, 3)]], rows)
    with pytest.raises(AssertionError):
        check_clauses([[(0, GE, 1), (2, NE, 1)]], rows)


def test_an_explanation_that_lacks_an_atom_is_noticed():
    instance = read_instance(
        '<instance format="XCSP3" type="CSP"><variables><array id="x" size="[3]">0..9</array>'
        "</variables><constraints><sum><list>x[]</list><condition>(le,12)</condition></sum>"
        "</constraints></instance>"
    )
    network = post(flatten(instance), Options(), Network()).network
    network.store.set_learning(True)
    auditor = Auditor(network, flatten(instance), Options())
    auditor.explained(0, (5, GE, -3), [(0, GE, 5), (2, GE, 4)])
    assert auditor.verdicts == {"sound": 1}
    auditor.explained(0, (5, GE, -3), [(0, GE, 5)])
    assert auditor.verdicts == {"sound": 1, "wrong": 1}


def test_every_member_of_the_portfolio_runs_and_agrees_with_plain_mac():
    seen = sum(map(check_medium_seed, range(90)), Counter())
    members = members_of(optimising=True) + members_of(optimising=False)
    # A member that needs a structure, such as routes, has tests on instances that have it.
    parts = [part_of(member) for member in members if member.suits_model()]
    parts += [part_of(member) for member in members if "structural" in str(member)]
    gaining = ["Tree", "RoamingLns", "Probing", "Core", "Relaxation", "LocalSearch", "Fragment"]
    parts += [("gains of", f"{name}Member") for name in gaining]
    parts += ["kicks", "cleanings", "turns of copies", "released networks"]
    parts += ["checked explanations", "checked clauses", "checked clauses of optimisation"]
    assert [part for part in parts if not seen[part]] == []
