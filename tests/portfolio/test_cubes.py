"""Enumeration by several jobs, with cubes that are halved as often as can be."""

import random
import threading
import time
from unittest.mock import patch

import pytest

import xsolve
from tests.cli.running import queens
from tests.search.support import dense_tables, table_solutions, tables_xml
from xsolve.portfolio.members.cubes import CubeQueue

STRATEGIES = [
    {},
    {"learn": True},
    {"heur": "dom/wdeg", "restarts": "luby", "cutoff": 1},
    {"heur": "lex", "restarts": "none"},
    {"heur": "vsids", "learn": True, "val": "random", "cutoff": 1},
    {"heur": "chs", "lookahead": "poac"},
    {"presolve": True},
]


@pytest.fixture
def halves(set_parameters):
    """The cubes that were handed over. A busy job lets the others in at each look."""
    given = []
    give, is_dry = CubeQueue.give, CubeQueue.is_dry.fget

    def note(queue, cube):
        given.append(cube)
        give(queue, cube)

    def look(queue):
        time.sleep(1e-5)
        return is_dry(queue)

    set_parameters(cube_look_interval=500, first_slice=2000)
    with patch.multiple(CubeQueue, give=note, is_dry=property(look)):
        yield given


@pytest.mark.parametrize("options", STRATEGIES, ids=str)
def test_each_solution_is_found_once(options, halves):
    for seed in range(6):
        rng = random.Random(seed)
        tables = dense_tables(rng, 7, 5, rng.choice([5, 6, 8]))
        text, expected = tables_xml(7, 5, tables), table_solutions(7, 5, tables)
        jobs = rng.choice([2, 3, 8])
        shown = []
        result = xsolve.solve(text, count=True, jobs=jobs, on_solution=shown.append, **options)
        assert len(shown) == bool(expected)
        assert result.complete and result.statistics["found_solutions"] == len(expected)
        found = xsolve.solutions(text, all=True, jobs=jobs, **options)
        assert sorted(tuple(s.values["x"].tolist()) for s in found) == expected
    assert any(cube.branches for cube in halves)


@pytest.mark.parametrize("options", [{}, {"learn": True}, {"nogoods": False}], ids=str)
def test_a_space_without_failures_and_with_a_wide_domain(options, halves):
    text = (
        '<instance format="XCSP3" type="CSP"><variables><var id="x">1..20000</var>'
        '<var id="y">0..2</var></variables><constraints>'
        "<intension>or(gt(x,y),eq(x,1))</intension></constraints></instance>"
    )
    result = xsolve.solve(text, count=True, jobs=3, **options)
    assert result.complete and result.statistics["found_solutions"] == 3 * 20000 - 1
    assert halves or "nogoods" in options


def test_a_count_that_is_cut_short_ends_every_job(halves):
    threads = set(threading.enumerate())
    result = xsolve.solve(queens(8), count=True, solutions=50, jobs=4)
    assert not result.complete and result.statistics["found_solutions"] == 50
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()


def test_the_relaxation_enumerates_on_one_job():
    with pytest.raises(ValueError, match="one job"):
        xsolve.solve(queens(4), count=True, lp=True, jobs=2)
