import math
from unittest.mock import Mock

import numpy as np
import pytest
from harness import check_constraint
from layouts import make_wide, settled, spread
from settling import posted

from xsolve.engine import stepper
from xsolve.flat.atoms import GE
from xsolve.flatten import diagrams
from xsolve.flatten.rules import tables as hybrid
from xsolve.model.constraints import STAR, Extension, HybridTable
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Var, call
from xsolve.options import Options
from xsolve.posting import tables
from xsolve.propagators import dense_table, supports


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


def extension(draw, terms, n_rows, positive, stars):
    """Some rows repeat, and some values lie outside the domains."""
    columns = [list(term.domain) if isinstance(term, Var) else [term] for term in terms]

    def cell(values):
        if draw.random() < stars:
            return STAR
        return draw.choice(values) + (draw.random() < 0.05)

    rows = [[cell(values) for values in columns] for _ in range(n_rows)]
    return Extension(tuple(terms), np.array(rows, np.int64).reshape(-1, len(terms)), positive)


def small(draw):
    terms = draw.terms(draw.randint(1, 4))
    n_rows = draw.choice([0, 1, 2, 3, 5, 8, 20, 40])
    return extension(draw, terms, n_rows, draw.random() < 0.6, draw.choice([0, 0.2]))


def test_tables_as_diagrams(monkeypatch):
    monkeypatch.setattr(diagrams, "LONG_TABLE", 1)
    monkeypatch.setattr(diagrams, "ROWS_PER_ARC", 0.1)

    def table(draw):
        terms, stars = draw.terms(draw.randint(3, 4)), draw.choice([0, 0.2])
        c = extension(draw, terms, draw.choice([1, 3, 20, 60]), True, stars)
        order = np.lexsort(c.tuples.T[::-1]) if draw.random() < 0.7 else slice(None)
        return Extension(c.terms, c.tuples[order])

    check_constraint(table, consistency="domain", cases=60)


def test_only_a_long_table_with_structure_becomes_a_diagram():
    grid = np.argwhere(np.ones([8] * 5))
    even, drawn = grid.sum(axis=1) % 2 == 0, np.random.default_rng(0).random(len(grid)) < 0.5
    problem = posted([(0, 7)] * 5, lambda xs: [Extension(xs, grid[kept]) for kept in (even, drawn)])
    diagram, table = problem.flat.constraints
    assert len(diagram.arcs) == 8 + 3 * 16 + 8
    assert len(table.tuples) == drawn.sum()


def large(draw):
    """More than 64 rows; a domain may span several words."""
    sizes = draw.choice([[4, 4, 4, 4], [2, 3, 2, 3, 2, 4], [7, 8, 6], [70, 2, 3], [3, 40, 4]])
    terms = [spread(draw, size) for size in sizes]
    if draw.awkward:
        terms.insert(1, draw.choice([*terms, 2]))
    n_rows = draw.choice([50, 100, 200]) * (3 if draw.awkward else 1)
    return extension(draw, terms, n_rows, True, draw.choice([0, 0, 0.03]))


@pytest.mark.parametrize("algorithm", ["ct", "str2"])
def test_small_tables(algorithm, monkeypatch):
    monkeypatch.setattr("xsolve.flatten.tables.FEW_CONFLICTS", 1)
    check_constraint(small, consistency="domain", cases=300, options=Options(table=algorithm))


@pytest.mark.parametrize(("algorithm", "max_ranks"), [("ct", 256), ("ct", 3), ("str2", 256)])
def test_large_tables(algorithm, max_ranks, monkeypatch):
    monkeypatch.setattr(supports, "MAX_RANKS", max_ranks)
    monkeypatch.setattr(dense_table, "MAX_WORDS", 0)
    check_constraint(large, consistency="domain", cases=30, options=Options(table=algorithm))


def test_dense_tables(monkeypatch):
    def draw_dense(draw):
        # The last two fill all 64 places, and leave the last vector part empty.
        sizes = draw.choice([[4, 4, 4, 4], [2, 3, 2, 3, 2, 4], [7, 8, 6], [3, 58, 3], [3, 39, 3]])
        terms = [spread(draw, size) for size in sizes]
        return extension(draw, terms, draw.choice([100, 300]), True, draw.choice([0, 0, 0.03]))

    posted = Mock(wraps=tables.DenseTable)
    monkeypatch.setattr(tables, "DenseTable", posted)
    check_constraint(draw_dense, consistency="domain", cases=40)
    assert posted.call_count >= 20


@pytest.mark.parametrize("max_ranks", [256, 3])
def test_conflicts_by_counting(max_ranks, monkeypatch):
    monkeypatch.setattr(supports, "MAX_RANKS", max_ranks)
    monkeypatch.setattr(tables, "COMPLEMENT_RATIO", 0)

    def conflicts(draw):
        terms = [spread(draw, size) for size in draw.choice([[3, 3, 4, 4], [40, 2, 2], [3, 3, 3]])]
        grid = math.prod(x.domain.size for x in terms)
        stars = draw.choice([0, 0.1])
        return extension(draw, terms, draw.randint(grid // 3, grid), False, stars)

    check_constraint(conflicts, consistency="domain", cases=30)


def test_conflicts_as_clauses(monkeypatch):
    monkeypatch.setattr(tables, "MAX_EXPANSION", 0)
    check_constraint(small)


def test_tables_on_two_values():
    def boolean(draw):
        terms = [spread(draw, 2) for _ in range(draw.randint(2, 5))]
        return extension(draw, terms, draw.randint(4, 10), draw.random() < 0.5, 0.1)

    check_constraint(boolean, consistency="domain", cases=80)


def test_binary_tables_of_several_words():
    def binary(draw):
        sizes = draw.choice([[70, 4], [35, 35], [140, 3], [9, 9], [66, 12]])
        terms = [spread(draw, size) for size in draw.sample(sizes, 2)]
        positive = draw.random() < 0.7
        n_rows = draw.choice([1, 2]) * (max(sizes) if positive else math.prod(sizes))
        return extension(draw, terms, n_rows, positive, draw.choice([0, 0, 0.005]))

    check_constraint(binary, consistency="domain", cases=50)


def test_tables_without_bitsets(monkeypatch):
    make_wide(monkeypatch)
    check_constraint(small)


def test_function_on_wide_domains():
    x, y = (Var(i, f"v{i}", Domain.between(0, 10**9)) for i in range(2))
    network = settled([x, y], Extension((x, y), np.array([(3 * v, v * v) for v in range(5000)])))
    assert stepper.decide(network, [(2, GE, 10**6 + 1)])
    assert network.store.bounds(0) == (3 * 1001, 3 * 4999)


def test_a_group_shares_its_table_but_not_its_state():
    x, y, z = (Var(i, f"v{i}", Domain.between(0, 3)) for i in range(3))
    successor = np.array([(v, v + 1) for v in range(3)])
    network = settled([x, y, z], Extension((x, y), successor), Extension((y, z), successor))
    assert [network.store.values(view) for view in (0, 2, 4)] == [[0, 1], [1, 2], [2, 3]]
