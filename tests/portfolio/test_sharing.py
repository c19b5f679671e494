"""The clauses that jobs trade, against brute force."""

import random
import time
from unittest.mock import patch

import numpy as np
import pytest

from tests.portfolio.support import finish, new_run
from tests.search.support import Posted, dense_tables, table_solutions, tables_xml
from xsolve.flat.atoms import ATOM, FAIL, unpack, variable_of
from xsolve.options import parse_options
from xsolve.portfolio.member import Member
from xsolve.portfolio.shared import SharedState

N, SIZE = 11, 4  # a sum of so many terms is posted over partial sums


def weighted(seed):
    """The text, and each solution with its cost."""
    rng = random.Random(seed)
    tables = dense_tables(rng, N, SIZE, 2)
    weights = [rng.randint(1, 9) for _ in range(N)]
    objective = (
        '<objectives><minimize type="sum"><list>x[]</list>'
        f"<coeffs>{' '.join(map(str, weights))}</coeffs></minimize></objectives>"
    )
    solutions = {s: int(np.dot(s, weights)) for s in table_solutions(N, SIZE, tables)}
    return tables_xml(N, SIZE, tables, objective), solutions


def clauses_of(batch):
    clause = []
    for atom in unpack(np.frombuffer(batch, ATOM)):
        if atom.op == FAIL:
            yield clause
            clause = []
        else:
            clause.append(atom)


@pytest.mark.parametrize("options", [{"jobs": 2, "lns": True}, {"jobs": 4}], ids=str)
def test_traded_clauses_keep_every_better_solution(options, set_parameters):
    set_parameters(first_slice=500, posting_effort=1, copy_delay=0)
    traded = checked = 0
    for seed in range(8):
        text, solutions = weighted(seed)
        run = new_run(text, learn=True, **options)
        deliveries = follow(run)
        assert run.status == "OPTIMUM FOUND" and run.best.cost == min(solutions.values())
        for context, batch, upper in deliveries:
            assert not context.allows_worse
            better = [s for s, cost in solutions.items() if upper is None or cost < upper]
            for clause in clauses_of(batch):
                last = max(variable_of(atom.view) for atom in clause)
                assert last < context.n - 1  # the guard of neighbourhoods
                traded += 1
                if last < N:
                    assert all(any(atom.holds(s) for atom in clause) for s in better)
                    checked += bool(better)
    assert traded > checked > 0


def follow(run):
    """Runs it in tiny slices. Gives each delivery, with the best cost at the time."""
    deliveries, import_into, take_turn = [], SharedState.import_into, Member.take_turn

    def note(shared, subscription):
        batches, best = subscription.inbox.copy(), shared.best
        deliveries.extend((subscription.context, batch, best and best.penalty) for batch in batches)
        import_into(shared, subscription)

    def let_others_in(member, effort):
        time.sleep(1e-4)
        return take_turn(member, effort)

    with (
        patch.object(SharedState, "import_into", note),
        patch.object(Member, "take_turn", let_others_in),
    ):
        finish(run)
    return deliveries


def test_posting_twice_numbers_the_variables_alike():
    text, options = weighted(0)[0], parse_options({"learn": True})
    networks = [Posted(text, options).context.network for _ in range(2)]
    first, second = ([n.scope(c) for c in range(n.n_constraints)] for n in networks)
    assert first == second and networks[0].store.n_vars > N + 2
