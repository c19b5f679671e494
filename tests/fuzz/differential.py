"""Compares the solver, under random options, with brute force: once presolving and once not."""

import random

import xsolve
from tests.fuzz.brute import brute_force
from tests.fuzz.certificates import certificate_of
from tests.fuzz.generator import random_instance
from tests.fuzz.hints import check_hinted
from tests.fuzz.linear import linear_instance
from xsolve.api.solving import own_signs
from xsolve.options import DESCENTS, HEURISTICS, PARAMETERS
from xsolve.xcsp3.reader import read_instance

SETTINGS = {"alpha": 1, "alpha_reset": False, "delta": 0, "smoothing": False, "decay": 0.5}
#: The share of the runs that are repeated with a hint.
HINTED = 0.3


def random_options(rng, presolve=False):
    options = {"seed": rng.randrange(1000), "table": rng.choice(["ct", "ct", "str2"])}
    options["presolve"] = presolve
    if rng.random() < 0.2:
        return options | rng.choice([{}, {"lp": True}, {"ls": True}])
    options |= {
        "lp": rng.random() < 0.3,
        "learn": rng.random() < 0.5,
        "lns": rng.random() < 0.3,
        "ls": rng.random() < 0.1,
        "val": rng.choice(["min", "max", "random", "cost", "greedy", "bivs", "impact", "activity"]),
        "top": rng.choice([1, 1, 3]),
        "lc": rng.randrange(4),
        "restarts": rng.choice(["geo", "luby", "none", "modes"]),
        "cutoff": rng.choice([1, 1, 3]),
        "factor": 1.5,
        "abd": rng.choice([*DESCENTS, 3]),
        "nogoods": rng.random() < 0.8,
        "saving": rng.random() < 0.7,
        "decision": rng.random() < 0.5,
    }
    heur = rng.choice(HEURISTICS)
    options |= {"heur": heur, "learn": options["learn"] or heur.startswith("vsids")}
    options |= {"cos": rng.random() < 0.2, "probes": rng.choice([0, 0, 0, 3])}
    if heur in ("robin", "bandit"):
        options["restarts"] = rng.choice(["geo", "luby"])
    if not options["learn"]:
        options["lookahead"] = rng.choice(["gac", "gac", "gac", "poac", "apoac", "prepeak"])
    for name, value in SETTINGS.items():
        if heur in PARAMETERS[name] and rng.random() < 0.3:
            options[name] = value
    return options


def with_btd(options):
    """The nearest options that go with BTD."""
    heur = "dom/wdeg" if "vsids" in options.get("heur", "") else options.get("heur")
    decomposition = "h5" if options["seed"] % 2 else "minfill"
    plain = {"learn": False, "lns": False, "ls": False, "lp": False, "lookahead": "gac"}
    return options | plain | {"btd": True, "heur": heur, "decomposition": decomposition}


def compare(text, rng, expected=None, **forced):
    """Raises AssertionError if the count or the optimum is not the expected (count, optimum),
    or if the optimum or unsatisfiability gets no certificate."""
    instance = read_instance(text)
    count, optimum = expected or brute_force(instance)
    for presolve in (False, True):
        _compare(text, instance, rng, presolve, count, optimum, forced)
    if instance.objective or not count:
        certificate_of(instance, optimum, rng.randrange(1000))


def _compare(text, instance, rng, presolve, count, optimum, forced):
    options = random_options(rng, presolve) | forced
    if not options.get("lp"):
        options["jobs"] = rng.choice([1, 1, 2, 3])
    counted = xsolve.solve(text, count=True, **options)
    assert counted.complete, options
    assert counted.statistics["found_solutions"] == count, (options, counted.statistics, count)
    options = random_options(rng, presolve) | {"jobs": rng.choice([1, 1, 1, 2, 3])} | forced
    if not instance.objective and not forced and rng.random() < 0.4:
        options = with_btd(options)
    result = xsolve.solve(text, **options)
    solved = "OPTIMUM FOUND" if instance.objective else "SATISFIABLE"
    assert result.status == (solved if count else "UNSATISFIABLE"), (options, result)
    assert result.cost == own_signs(instance, optimum), (options, result, optimum)
    if rng.random() < HINTED:
        check_hinted(text, instance, rng, options, count, optimum)


def check_seed(seed):
    compare(random_instance(seed), random.Random(seed))


def check_linear_seed(seed):
    compare(linear_instance(seed), random.Random(seed), lp=True)
