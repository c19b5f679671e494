import pytest
from harness import check_constraint

from xsolve.model.constraints import HybridTable
from xsolve.model.terms import Condition, call
from xsolve.posting.rules import tables as hybrid


@pytest.mark.parametrize("expansion", [0, 500])
def test_hybrid_tables(expansion, monkeypatch):
    monkeypatch.setattr(hybrid, "EXPANSION", expansion)

    def table(draw):
        terms = draw.terms(draw.randint(1, 3))

        def cell():
            op, operand = draw.condition()
            if op not in ("in", "notin"):
                column = draw.choice(terms)
                shifted = call("add", column, draw.choice([1, *terms]))
                operand = draw.choice([draw.randint(-2, 3), draw.randint(-2, 3), column, shifted])
            return Condition(op, operand) if draw.random() < 0.7 else None

        rows = tuple(tuple(cell() for _ in terms) for _ in range(draw.randint(0, 4)))
        return HybridTable(terms, rows, draw.random() < 0.7)

    check_constraint(table, cases=80)
