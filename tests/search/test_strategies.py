"""Every strategy against enumeration, on instances that make it fail and restart."""

import random
from functools import cache

import pytest

import xsolve
from tests.search.support import dense_tables, table_solutions, tables_xml
from xsolve.errors import OptionError
from xsolve.options import DESCENTS, HEURISTICS

N, SIZE = 16, 6
STRATEGIES = [
    *({"heur": heur} for heur in HEURISTICS if not heur.startswith("vsids")),
    *({"heur": "dom", "val": val} for val in ("random", "bivs", "impact", "activity")),
    *({"heur": "chs", "lookahead": name} for name in ("poac", "apoac", "prepeak")),
    {"heur": "dom/wdeg", "cos": True},
    {"heur": "robin", "cos": True, "top": 2},
    {"heur": "abs", "probes": 5, "decay": 0.5},
    {"heur": "e-wdeg", "lc": 0, "nogoods": False},
]


@cache
def case(seed):
    rng = random.Random(seed)
    tables = dense_tables(rng, N, SIZE, 7)
    coefficients = [rng.randint(-30, 30) for _ in range(N)]
    sense, best = rng.choice([("minimize", min), ("maximize", max)])
    objective = (
        f'<objectives><{sense} type="sum"><list>x[]</list>'
        f"<coeffs>{' '.join(map(str, coefficients))}</coeffs></{sense}></objectives>"
    )
    solutions = table_solutions(N, SIZE, tables)
    costs = [sum(map(int.__mul__, coefficients, solution)) for solution in solutions]
    return tables_xml(N, SIZE, tables, objective), len(costs), best(costs, default=None)


@pytest.mark.parametrize("strategy", STRATEGIES, ids=str)
def test_count_and_optimum_are_those_of_enumeration(strategy):
    restarts = 0
    for seed, abd in enumerate([*DESCENTS, 3]):
        text, count, optimum = case(seed)
        learn = seed % 3 == 2 and "lookahead" not in strategy
        options = {**strategy, "cutoff": 1, "learn": learn, "seed": seed}
        counted = xsolve.solve(text, count=True, **options)
        assert (counted.complete, counted.statistics["found_solutions"]) == (True, count)
        result = xsolve.solve(text, abd=abd, lns=seed == 4, **options)
        assert (result.complete, result.cost) == (True, optimum)
        restarts += result.statistics["restarts"]
    assert restarts > (5 if strategy.get("lookahead") else 50)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"btd": True, "learn": True}, "btd: it does not go with learn"),
        ({"btd": True, "count": True}, "btd: it does not go with count"),
        ({"btd": True, "solutions": 2}, "btd: it does not go with solutions"),
        ({"btd": True, "lookahead": "poac"}, "btd: it does not go with lookahead"),
        ({"lookahead": "apoac", "learn": True}, "lookahead: it does not go with learn"),
        ({"heur": "robin", "restarts": "none"}, "heur: robin needs restarts"),
        ({"heur": "frba", "alpha": 0.2}, "alpha: it is a parameter of heur chs, chb"),
        ({"heur": "dom", "val": "density"}, "val: density needs heur maxsd"),
        ({"decomposition": "h5"}, "decomposition: it is a parameter of btd"),
        ({"heur": "dom", "bias": 4}, "bias: it is a parameter of heur ibs"),
    ],
)
def test_combinations_are_refused_by_name(settings, message):
    with pytest.raises(OptionError, match=message):
        xsolve.solve(case(0)[0], **settings)
