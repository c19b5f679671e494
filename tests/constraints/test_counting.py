from harness import check_constraint

from xsolve.model.constraints import Cardinality, Count, NValues
from xsolve.model.domain import Domain


def test_count():
    def count(draw):
        values = tuple(draw.choice([draw.randint] * 3 + [draw.term])(-1, 2) for _ in range(3))
        terms = draw.terms(draw.randint(0, 5), -1, 2, 3)
        return Count(terms, values[: draw.choice([0, 1, 1, 1, 2, 3])], draw.condition(-1, 4))

    check_constraint(count)


def test_cardinality():
    def cardinality(draw):
        k = draw.randint(1, 3)
        values = tuple(draw.choice([draw.randint] * 5 + [draw.term])(0, 3) for _ in range(k))
        occurs = tuple(
            draw.choice(
                [draw.term(0, 3, 3), Domain.between(draw.randint(0, 1), draw.randint(1, 3))]
            )
            for _ in values
        )
        return Cardinality(
            draw.terms(draw.randint(1, 4), 0, 3, 3), values, occurs, draw.random() < 0.3
        )

    check_constraint(cardinality)


def test_n_values():
    def n_values(draw):
        excepted = frozenset(draw.sample(range(-2, 3), draw.choice([0, 0, 1, 2])))
        return NValues(draw.terms(draw.randint(0, 5)), draw.condition(0, 4), excepted)

    check_constraint(n_values)
