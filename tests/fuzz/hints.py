"""Gives random hints to the solver: they may change nothing but the first solution."""

import itertools

import xsolve
from tests.fuzz.brute import solutions
from xsolve.api.solving import own_signs

#: Of so many solutions one is drawn, as listing them all would double the fuzzer's work.
SAMPLE = 200


def named(instance, values):
    """By the name of each cell."""
    symbolic, symbols = instance.symbolic_variables, instance.symbols
    return {x.name: symbols[v] if x in symbolic else v for x, v in values.items()}


def random_hint(instance, rng):
    """A hint, and whether some solution is known to have all its values."""
    variables = instance.variables
    known = list(itertools.islice(solutions(instance), SAMPLE))
    base = rng.choice(known) if known else [x.domain.max for x in variables]
    share = rng.choice([1, 1, 0.5])
    values = {x: base[x.index] for x in variables if rng.random() < share}
    if rng.random() < 0.6:
        return named(instance, values), bool(known)
    for x in values:
        if rng.random() < 0.4:
            wild = [] if x in instance.symbolic_variables else [values[x] + 1, -(2**70), 2**62]
            values[x] = rng.choice([x.domain.min, x.domain.max, *wild])
    return named(instance, values), False


def cells_of(instance, solution):
    """The values of a `Solution`, by the name of each cell."""
    cells = {}
    for declaration in instance.declarations:
        entries = solution.values[declaration.name]
        entries = entries.ravel().tolist() if declaration.shape else [entries]
        cells |= {x.name: v for x, v in zip(declaration.cells, entries, strict=True) if x}
    return cells


def check_hinted(text, instance, rng, options, count, optimum):
    hint, is_feasible = random_hint(instance, rng)
    splits_lp = options.get("jobs", 1) > 1 and options.get("lp")
    enumerating = not splits_lp and not options.get("btd") and count <= SAMPLE
    mode = rng.choice([{}, {}, {}, {"count": True}, {"all": True}]) if enumerating else {}
    found = []
    result = xsolve.solve(text, hint=hint, on_solution=found.append, **options, **mode)
    case = (hint, options, mode, result)
    assert result.complete, case
    if is_feasible:
        assert hint.items() <= cells_of(instance, found[0]).items(), case
    if mode:
        assert result.statistics["found_solutions"] == count, case
        return
    solved = "OPTIMUM FOUND" if instance.objective else "SATISFIABLE"
    assert result.status == (solved if count else "UNSATISFIABLE"), case
    assert result.cost == own_signs(instance, optimum), case
    assert len({solution.cost for solution in found}) == len(found), case
