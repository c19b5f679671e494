"""The members that bound costs or break symmetries, beside one other, against brute force."""

import random
from contextlib import suppress
from itertools import combinations

import pytest

from tests.fuzz.generator import random_instance
from tests.portfolio.support import members_of, setting_of
from tests.relaxation.test_orders import placement, tour_by_position
from tests.relaxation.test_relaxation import intension, optimisation
from xsolve.portfolio.members.costs import AssignmentBoundMember, RussianDollMember
from xsolve.portfolio.members.relaxation import RelaxationMember
from xsolve.portfolio.members.symmetry import SymmetryMember
from xsolve.portfolio.members.tree import TreeMember
from xsolve.portfolio.networks import Lane
from xsolve.portfolio.shared import Incumbent
from xsolve.util.halting import Halted


def colouring(seed):
    rng = random.Random(seed)
    pairs = rng.sample(list(combinations(range(6), 2)), 7 + seed % 3)
    return optimisation(
        '<array id="x" size="[6]">0..3</array>',
        [intension(f"ne(x[{i}],x[{j}])") for i, j in pairs],
        '<minimize type="nValues">x[]</minimize>',
    )


def run(setting, kind):
    """Gives turns to the members of a kind, and returns whether they proved the optimum."""
    members = kind.variants(Lane(setting))[:2]
    with suppress(Halted):
        while members := [member for member in members if not member.is_finished]:
            for member in members:
                if member.network.holder in (None, member):
                    member.take_turn(300)
    return setting.shared.listener is None


def optimum(text):
    setting = setting_of(text)
    assert run(setting, TreeMember)
    return setting.shared.best and setting.shared.best.penalty


@pytest.mark.parametrize(
    ("kind", "generator", "count", "least"),
    [
        (RussianDollMember, random_instance, 300, 15),
        (RussianDollMember, lambda seed: placement(seed)[0], 10, 10),
        (SymmetryMember, colouring, 20, 20),
        (SymmetryMember, random_instance, 300, 3),
        (RelaxationMember, tour_by_position, 8, 8),
    ],
)
def test_a_member_alone_proves_the_optimum(kind, generator, count, least):
    proofs = 0
    for text in map(generator, range(count)):
        setting = setting_of(text)
        if run(setting, kind):
            proofs += 1
            assert (setting.shared.best and setting.shared.best.penalty) == optimum(text)
    assert proofs >= least


@pytest.mark.parametrize("seed", range(6))
def test_symmetry_beats_a_hint_that_it_rules_out_and_exports_no_root_bound(seed):
    text = colouring(seed)
    first, setting = setting_of(text), setting_of(text)
    assert run(first, TreeMember)
    values, penalty = first.shared.best
    values[:6] = 3 - values[:6]
    setting.shared.start_from(Incumbent(values, penalty + 1))
    assert run(setting, SymmetryMember) and setting.shared.best.penalty == penalty
    assert setting.shared._root_bounds is None


def test_enumeration_breaks_no_symmetry():
    for optimising in (False, True):
        members = members_of(optimising, enumerating=True)
        assert not any(isinstance(member, SymmetryMember | RussianDollMember) for member in members)


def test_the_assignment_bound_reaches_the_shared_state():
    text, least = placement(0)
    setting = setting_of(text)
    run(setting, AssignmentBoundMember)
    assert 0 < setting.shared.bound <= least


@pytest.mark.parametrize(("sense", "kind"), [("maximize", "minimum"), ("minimize", "maximum")])
def test_a_proposal_has_its_true_cost_though_a_variable_only_bounds_that(sense, kind):
    terms = " ".join(f"mul(2,add(x[{i}],x[{j}]))" for i, j in combinations(range(7), 2))
    setting = setting_of(
        optimisation(
            '<array id="x" size="[7]">0..3</array>',
            [intension(f"ne(x[{i}],x[{i + 1}])") for i in range(6)],
            f'<{sense} type="{kind}">{terms}</{sense}>',
        )
    )
    flat, solutions = setting.flat, setting.shared.listener.solutions
    assert run(setting, RussianDollMember) and solutions
    for values, penalty in solutions:
        assert flat.objective.cost(penalty) == flat.instance.cost(values[:7].tolist())
