import pytest
from harness import check_constraint

from xsolve.model.constraints import Element, ElementMatrix, ExtremumArg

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


def test_position_of_an_extreme():
    def position(draw):
        terms, maximum = draw.terms(draw.randint(1, 4), size=3), draw.random() < 0.5
        rank, start = draw.choice(RANKS), draw.randint(-1, 1)
        return ExtremumArg(terms, draw.condition(), maximum, rank, start)

    check_constraint(position, cases=100)
