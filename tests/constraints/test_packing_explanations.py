"""The reasons that the scheduling and packing propagators give, on loose problems."""

from itertools import combinations

import numpy as np
import pytest
from grids import check_deductions

from xsolve.flat.atoms import GE
from xsolve.propagators.bin_packing import Pack
from xsolve.propagators.boxes import Boxes
from xsolve.propagators.cumulative import Timetable
from xsolve.propagators.disjunctive import Disjunctive
from xsolve.propagators.optional_tasks import OptionalTasks


def disjunctive(p, rng):
    starts, lengths = [p.var(0, 9) for _ in range(4)], p.nearly_fixed(rng, 4, 3)
    optional, sure = p.var(0, 1), p.var(1, 1)
    tasks = list(zip(starts, lengths, [sure, sure, sure, optional], strict=True))
    p.network.post(Disjunctive(p.store, [(s, d, (on, GE, 1)) for s, d, on in tasks], False))
    v = p.grid()
    return v, [
        (v[s] + v[d] <= v[t]) | (v[t] + v[e] <= v[s]) | (v[d] * v[e] * v[a] * v[b] == 0)
        for (s, d, a), (t, e, b) in combinations(tasks, 2)
    ]


def optional_tasks(p, rng):
    presences = [p.var(1, 1), p.var(1, 1), p.var(0, 1), p.var(0, 1)]
    tasks = [(p.var(0, 9), rng.randint(2, 4), on) for on in presences]
    p.network.post(OptionalTasks(p.store, [(s, d, (on, GE, 1)) for s, d, on in tasks]))
    fixed = [(s, p.var(d, d), (on, GE, 1)) for s, d, on in tasks]
    p.network.post(Disjunctive(p.store, fixed, False))
    v = p.grid()
    return v, [
        (v[s] + d <= v[t]) | (v[t] + e <= v[s]) | (v[a] * v[b] == 0)
        for (s, d, a), (t, e, b) in combinations(tasks, 2)
    ]


def cumulative(p, rng):
    starts, lengths = [p.var(0, 5) for _ in range(5)], p.nearly_fixed(rng, 5, rng.choice([2, 6]))
    tasks = list(zip(starts, lengths, p.nearly_fixed(rng, 5, 2)[::-1], strict=True))
    limit = p.var(2, 4)
    p.network.post(Timetable(p.store, tasks, limit))
    v = p.grid()
    return v, [
        sum(v[h] * ((v[s] <= t) & (t < v[s] + v[d])) for s, d, h in tasks) <= v[limit]
        for t in range(6)
    ]


def boxes(p, rng):
    origins, lengths = [p.var(0, 4) for _ in range(6)], p.nearly_fixed(rng, 6, 3)
    p.network.post(Boxes(p.store, origins, lengths, 2, True))
    v = p.grid()

    def escapes(i, j):
        before = (v[origins[i + k]] + v[lengths[i + k]] <= v[origins[j + k]] for k in (0, 1))
        return (sum(before) > 0) | (v[lengths[i]] == 0)

    return v, [escapes(i, j) | escapes(j, i) for i, j in combinations((0, 2, 4), 2)]


def bins(p, rng):
    sizes = {p.var(0, 2): rng.choice([1, 2, 5, 6, 7, 12]) for _ in range(7)}
    total = sum(sizes.values())
    loads = [p.var(0, total), p.var(0, total), p.var(0, total)]
    p.network.post(Pack(p.store, sizes, loads, 0))
    v = dict(zip(sizes, np.indices([3] * 7).reshape(7, -1), strict=True))
    v |= {load: sum(n * (v[x] == b) for x, n in sizes.items()) for b, load in enumerate(loads)}
    return v, [np.ones(3**7, bool)]


@pytest.mark.parametrize("build", [disjunctive, optional_tasks, cumulative, boxes, bins])
def test_reasons_imply_their_consequences(build):
    check_deductions(build)
