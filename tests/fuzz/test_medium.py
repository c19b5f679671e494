from collections import Counter

import numpy as np
import pytest

import xsolve
from tests.fuzz.audit import Auditor
from tests.fuzz.brute import brute_force
from tests.fuzz.medium import (
    REFERENCE,
    check_clauses,
    check_medium_seed,
    medium_instance,
    parts_of_portfolio,
)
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


#: They need a structure that the medium instances lack, and have tests on instances that have it.
SPECIALISTS = (
    "components",
    "dolls",
    "symmetry",
    "workloads",
    "sequence",
    "order",
    "schedule",
    "bound",
)


def test_every_member_of_the_portfolio_runs_and_agrees_with_plain_mac():
    seen = sum(map(check_medium_seed, range(60)), Counter())
    for optimising in (False, True):
        for part in parts_of_portfolio(optimising):
            if any(word in part for word in SPECIALISTS):
                continue
            # In an optimisation it must also find a better solution, or raise the bound.
            wanted = ("gains of", part) if optimising else part
            seeds = (seed for seed in range(100, 160) if bool(seed % 3) == optimising)
            while not seen[wanted] and (seed := next(seeds, None)):
                seen += check_medium_seed(seed, favoured=part)
            assert seen[wanted], wanted
    events = ["kicks", "cleanings", "turns of copies", "released networks"]
    events += ["checked explanations", "checked clauses", "checked clauses of optimisation"]
    seeds = iter(range(200, 260))
    while not seen["kicks"] and (seed := next(seeds, None)):
        seen += check_medium_seed(seed, favoured="roam")
    assert [event for event in events if not seen[event]] == []
