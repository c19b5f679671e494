from collections import Counter

import numpy as np
import pytest

import xsolve
from tests.fuzz.audit import Auditor
from tests.fuzz.brute import brute_force
from tests.fuzz.medium import REFERENCE, check_clauses, check_medium_seed, medium_instance
from xsolve.api.solving import own_signs
from xsolve.engine.network import Network
from xsolve.flat.atoms import EQ, GE, NE
from xsolve.flatten import flatten
from xsolve.mix.plans import default_mix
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


def test_every_part_of_the_mix_runs_and_agrees_with_plain_mac():
    seen = sum(map(check_medium_seed, range(63)), Counter())
    parts = [(p.options.heur, p.network, p.local) for p in default_mix(Options(), optimising=True)]
    parts += [
        "plain",
        "learning",
        "roaming plain",
        "roaming learning",
        "kicks",
        "cleanings",
        "checked clauses",
    ]
    parts += ["probing gains", "core gains", "checked explanations", "gains of later jobs"]
    assert [part for part in parts if not seen[part]] == []
