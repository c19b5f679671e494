"""The redundant filters, with no other propagator than they rely on, against brute force."""

from itertools import combinations

import numpy as np
import pytest
from grids import assert_supported, check_deductions, holds

from xsolve.flat.atoms import at_least, at_most, differs, equals
from xsolve.model.domain import Domain
from xsolve.propagators import backoff
from xsolve.propagators.alldifferent_values import AllDifferentValues
from xsolve.propagators.bin_packing import Pack
from xsolve.propagators.bins_in_use import BinsInUse
from xsolve.propagators.cumulative import Timetable
from xsolve.propagators.cumulative_energy import Energy
from xsolve.propagators.distinct_sum import DistinctSum
from xsolve.propagators.lazy_timetable import LazyTimetable
from xsolve.propagators.matching import CardinalityFlow, NValuesMatching
from xsolve.propagators.parity import GaussJordan


@pytest.fixture(autouse=True)
def never_back_off(monkeypatch):
    monkeypatch.setattr(backoff, "PATIENCE", 0)


def distinct_values(v, xs, excepted=()):
    values = set(np.concatenate([v[x] for x in xs]).tolist()) - set(excepted)
    return sum(sum(v[x] == value for x in xs) > 0 for value in values)


@pytest.mark.parametrize("spread", [1, 30])
@pytest.mark.parametrize("repeated", [False, True])
def test_cardinality_flow(spread, repeated):
    values = range(0, 5 * spread, spread)

    def build(p, rng):
        xs = [p.among(rng.sample(values, rng.randint(2, 4))) for _ in range(6)]
        lows = [rng.choice([0, 0, 1, 1, 2]) for _ in range(4)]
        occurs = {
            v: p.var(low, low + rng.randint(0, 1)) for v, low in zip(values, lows, strict=False)
        }
        xs += xs[:1] * repeated
        for upper in (False, True):
            p.post(CardinalityFlow(p.store, xs, Domain.between(0, values[-1]), occurs, upper))
        v = p.grid()
        return v, [sum(v[x] == value for x in xs) == v[n] for value, n in occurs.items()]

    def consistent(p, alive):
        assert_supported(p, alive, range(0, 12, 2))

    check_deductions(build, 16, at_fixpoint=None if repeated else consistent)


@pytest.mark.parametrize("spread", [1, 30])
def test_n_values_matching(spread):
    values = range(0, 6 * spread, spread)

    def build(p, rng):
        xs = [p.among(rng.sample(values, rng.randint(2, 4))) for _ in range(7)]
        count, excepted = p.var(3, 7), rng.sample(values, rng.randint(0, 1))
        p.post(NValuesMatching(p.store, xs, Domain.between(0, values[-1]), excepted, count))
        v = p.grid()
        return v, [distinct_values(v, xs, excepted) >= v[count]]

    check_deductions(build, at_fixpoint=lambda p, alive: assert_supported(p, alive, alive))


@pytest.mark.parametrize("heaviest", [1, 4])
@pytest.mark.parametrize("step", [1, 3])
def test_distinct_sum(heaviest, step):
    def build(p, rng):
        xs = [p.among(range(0, 7 * step, step)) for _ in range(5)] + [p.var(0, 3)]
        offsets = {x: step * rng.choice([0, 0, 0, 1]) for x in xs[:5]}
        flipped = set(rng.sample(xs, rng.choice([0, 0, 2, 6])))
        weights = {x ^ (x in flipped): rng.randint(1, heaviest) for x in xs}
        groups = [
            {x: offset for x, offset in offsets.items() if x not in flipped},
            {x ^ 1: -offset for x, offset in offsets.items() if x in flipped},
        ]
        v = p.grid()
        total = sum(a * (-v[x ^ 1] if x & 1 else v[x]) for x, a in weights.items())
        limit = int(np.quantile(total, 0.35))
        values = Domain.of(range(-7 * step, 8 * step, step))
        p.post(AllDifferentValues(p.store, list(offsets.items()), []))
        p.post(DistinctSum(p.store, weights, limit, [g for g in groups if g], values))
        apart = [v[x] + offsets[x] != v[y] + offsets[y] for x, y in combinations(offsets, 2)]
        return v, [total <= limit, *apart]

    check_deductions(build, 6)


@pytest.mark.parametrize("counted", [False, True])
def test_bins_in_use(counted):
    def build(p, rng):
        sizes = {p.var(0, 3): rng.choice([2, 4, 5, 6, 7]) for _ in range(6)}
        count = [p.var(1, 4)] * counted
        v = p.grid()
        capacities = [rng.randint(9, 12) for _ in range(4)]
        loads = [p.var(0, capacity) for capacity in capacities]
        p.post(Pack(p.store, sizes, loads, 0))
        p.post(BinsInUse(p.store, sizes, loads, 0, *count))
        v |= {load: sum(n * (v[x] == b) for x, n in sizes.items()) for b, load in enumerate(loads)}
        tests = [v[load] <= capacity for load, capacity in zip(loads, capacities, strict=True)]
        return v, tests + [distinct_values(v, sizes) <= v[x] for x in count]

    check_deductions(build)


@pytest.mark.parametrize("rounding", [(1, 9, 1), (2, 9, 1), (1, 9, 2), (3, 1, 2)])
def test_energy(rounding):
    def build(p, rng):
        starts = [p.var(rng.randint(-1, 1), rng.randint(3, 6)) for _ in range(5)]
        lengths, heights = p.nearly_fixed(rng, 5, 4), p.nearly_fixed(rng, 5, 3)[::-1]
        tasks, limit = list(zip(starts, lengths, heights, strict=True)), p.var(3, 5)
        for backward in (False, True):
            p.post(Energy(p.store, tasks, limit, rounding, backward))
        p.post(Timetable(p.store, tasks, limit))
        v = p.grid()
        return v, [
            sum(v[h] * ((v[s] <= t) & (t < v[s] + v[d])) for s, d, h in tasks) <= v[limit]
            for t in range(-1, 7)
        ]

    check_deductions(build, 6)


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize("lengths", [(1, 4), (3, 3)])
def test_lazy_timetable(lengths, repeated):
    def build(p, rng):
        starts, limit = [p.var(-3, 4) for _ in range(4)], p.var(1, 4)
        spans = [p.var(0, lengths[1]), *(p.var(d, d) for d in lengths)]
        heights = [p.var(0, 2), p.var(1, 1), p.var(2, 2)]
        tasks = [
            (x, rng.randint(0, 1), rng.choice(spans), rng.choice(heights))
            for x in starts + starts[:1] * repeated
        ]
        p.post(LazyTimetable(p.store, tasks, limit))
        v = p.grid()
        return v, [
            sum(v[h] * ((v[x] + c <= t) & (t < v[x] + c + v[d])) for x, c, d, h in tasks)
            <= v[limit]
            for t in range(-3, 6)
        ]

    check_deductions(build)


@pytest.mark.parametrize("n_constants", [0, 60])
@pytest.mark.parametrize("shared", [False, True])
def test_gauss_jordan(n_constants, shared):
    def build(p, rng):
        atoms = [at_least(p.var(0, 1), 1) for _ in range(10)] + [equals(p.var(0, 3), 2)]
        if shared:
            atoms += [differs(atoms[-1].view, 1), at_most(atoms[-1].view, 1), ~atoms[0]]
        atoms += [at_least(0, rng.choice([0, 2])) for _ in range(n_constants)]
        rng.shuffle(atoms)
        rows = [
            (tuple(rng.sample(range(len(atoms)), len(atoms) // 2)), rng.random() < 0.5)
            for _ in range(6)
        ]
        p.post(GaussJordan(p.store, atoms, rows))
        v = p.grid()
        return v, [sum(holds(atoms[c], v) for c in row) % 2 == odd for row, odd in rows]

    def consistent(p, alive):
        assert_supported(p, alive, alive)

    check_deductions(build, at_fixpoint=None if shared else consistent)
