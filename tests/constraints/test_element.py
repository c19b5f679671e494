import pytest
from harness import check_constraint
from layouts import make_wide, settled, spread
from settling import bounds_at_root

from xsolve.engine import stepper
from xsolve.flat.atoms import EQ, GE
from xsolve.model.constraints import Element, ElementMatrix, ExtremumArg, Meta
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Var
from xsolve.posting import constraints

RANKS = ("any", "first", "last")


def entries(draw, count, constant):
    return (
        tuple(draw.randint(-2, 3) for _ in range(count)) if constant else draw.terms(count, size=3)
    )


@pytest.mark.parametrize("constant", [False, True])
def test_every_form(constant):
    def element(draw):
        terms = entries(draw, draw.randint(1, 4), constant)
        start, rank = draw.randint(-1, 1), draw.choice(RANKS)
        return Element(terms, draw.term(-1, 3), draw.condition(), start, rank)

    check_constraint(element)


@pytest.mark.parametrize("constant", [False, True])
def test_matrix(constant):
    def element(draw):
        matrix = tuple(entries(draw, draw.randint(1, 2 + constant), constant) for _ in range(2))
        row, column = draw.terms(2, 0, 2, 3)
        starts = draw.randint(0, 1), draw.randint(0, 1)
        return ElementMatrix(matrix, row, column, draw.condition(), *starts)

    check_constraint(element, cases=80)


@pytest.mark.parametrize("constant", [False, True])
def test_conditions_on_one_entry(constant):
    def both(draw):
        terms, index = entries(draw, 3, constant), draw.term(-1, 3)
        starts = 0, int(draw.random() < 0.2)
        return Meta("and", tuple(Element(terms, index, draw.condition(), k) for k in starts))

    check_constraint(both)


def test_conditions_on_one_entry_meet():
    def between(xs):
        tests = Condition("ge", xs[3]), Condition("le", xs[4])
        return [Element(xs[:2], xs[2], test) for test in tests]

    assert bounds_at_root([(0, 9), (0, 9), (0, 1), (4, 9), (0, 6)], between)[3:] == [(4, 6)] * 2


def test_position_of_an_extreme():
    def position(draw):
        terms, maximum = draw.terms(draw.randint(1, 4), size=3), draw.random() < 0.5
        rank, start = draw.choice(RANKS), draw.randint(-1, 1)
        return ExtremumArg(terms, draw.condition(), maximum, rank, start)

    check_constraint(position, cases=100)


def equality(draw):
    terms = entries(draw, draw.randint(2, 4), draw.random() < 0.2)
    value = draw.term(size=5) if draw.random() < 0.8 else draw.randint(-1, 1)
    return Element(terms, draw.term(-1, 3, 5), Condition("eq", value), draw.randint(-1, 0))


def test_equality_is_domain_consistent():
    check_constraint(equality, consistency="domain", cases=250)


def test_matrix_equality_is_domain_consistent():
    def element(draw):
        matrix = tuple(entries(draw, 2, draw.random() < 0.3) for _ in range(2))
        row, column = draw.new([0, 1]), draw.term(0, 2)
        return ElementMatrix(matrix, row, column, Condition("eq", draw.term()))

    check_constraint(element, consistency="domain", cases=60)


def test_entries_of_one_layout():
    def element(draw):
        *terms, value, index = (draw.new(range(3)) for _ in range(5))
        return Element(tuple(terms), index, Condition("eq", value))

    check_constraint(element, consistency="domain", cases=20)


def test_domains_of_several_words():
    def element(draw):
        sizes = draw.choice([[40, 1, 40], [70, 2, 4], [2, 4, 70]])
        *terms, value = (spread(draw, size, draw.choice([2, 2, 3])) for size in sizes)
        return Element(tuple(terms), draw.new([0, 1]), Condition("eq", value))

    check_constraint(element, consistency="domain", cases=30)


def test_by_bounds(monkeypatch):
    monkeypatch.setattr(constraints, "Element", constraints.ElementBounds)
    check_constraint(equality)


def test_without_bitsets(monkeypatch):
    make_wide(monkeypatch)
    check_constraint(equality)


def test_wide_entries():
    ranges = [(0, 10**9), (0, 10**9), (0, 10**6), (5 * 10**6, 10**8), (10**7, 2 * 10**9)]
    index, value, *terms = (Var(i, f"v{i}", Domain.between(*r)) for i, r in enumerate(ranges))
    network = settled([index, value, *terms], Element(tuple(terms), index, Condition("eq", value)))
    assert stepper.decide(network, [(2, GE, 10**6 + 1)])
    assert (network.store.bounds(0), network.store.bounds(2)) == ((1, 2), (5 * 10**6, 10**9))
    assert stepper.decide(network, [(0, EQ, 2)])
    assert network.store.bounds(8) == (10**7, 10**9)


def test_conflict_set_spares_the_entries_not_chosen():
    index, value, *terms = (Var(i, f"v{i}", Domain.between(0, 2)) for i in range(5))
    network = settled([index, value, *terms], Element(tuple(terms), index, Condition("eq", value)))
    assert not stepper.decide(network, [(0, EQ, 1), (2, EQ, 0), (6, EQ, 2)])
    assert sorted(stepper.conflict_set(network)) == [0, 1, 3]
