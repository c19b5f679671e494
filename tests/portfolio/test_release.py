"""A call's memory returns when the call does, without the garbage collector."""

import gc

import pytest

import xsolve
from tests.cli.running import golomb, queens
from tests.fuzz.medium import TINY_SLICES
from tests.portfolio.test_stops import cover
from xsolve.engine.network import Network
from xsolve.flat.model import FlatModel
from xsolve.model.instance import Instance


def alive():
    return sum(isinstance(each, Network | FlatModel | Instance) for each in gc.get_objects())


CALLS = {
    "default": lambda: xsolve.solve(golomb(7)),
    "jobs": lambda: xsolve.solve(cover(0), jobs=3),
    "relaxation": lambda: xsolve.solve(cover(0), lp=True),
    "hint": lambda: xsolve.solve(cover(0), hint={"x[0]": 1}),
    "named": lambda: xsolve.solve(golomb(6), heur="pick3", lns=True, ls=True),
    "structural": lambda: xsolve.solve(queens(8), heur="dom/wdeg", btd=True),
    "rotation": lambda: xsolve.solve(queens(8), heur="bandit", lookahead="poac", cos=True),
    "densities": lambda: xsolve.solve(queens(8), heur="maxsd"),
    "count": lambda: xsolve.solve(queens(7), count=True, jobs=2),
    "stopped": lambda: xsolve.solve(golomb(12), solutions=3),
    "dropped generator": lambda: next(xsolve.solutions(queens(9))),
    "solver": lambda: xsolve.Solver(cover(0)).solve(),
}


@pytest.mark.parametrize("name", CALLS)
def test_no_network_or_model_outlives_the_call(name, set_parameters, monkeypatch):
    set_parameters(**TINY_SLICES)
    monkeypatch.setattr("xsolve.run.threads.WIND_DOWN_SECONDS", 60)
    gc.collect()
    gc.disable()
    try:
        before = alive()
        CALLS[name]()
        assert alive() == before
    finally:
        gc.enable()
