from harness import check_constraint
from layouts import make_wide, spread

from xsolve.model.constraints import Mdd, Regular


def regular(draw):
    """Nondeterministic, in general."""
    n = draw.randint(1, 5)
    arcs = tuple(
        (draw.randrange(n), draw.randint(-1, 2), draw.randrange(n))
        for _ in range(draw.randint(2, 5) * n * (draw.random() < 0.97))
    )
    finals = frozenset(draw.sample(range(n), draw.randint(1, n)))
    return Regular(draw.terms(draw.randint(1, 6), -1, 2), arcs, 0, finals, n)


def test_automata():
    check_constraint(regular, consistency="domain", cases=300)


def test_automata_without_bitsets(monkeypatch):
    make_wide(monkeypatch)
    check_constraint(regular, cases=50)


def test_diagrams_of_several_words():
    def mdd(draw):
        terms = tuple(spread(draw, size) for size in draw.sample([70, 3, 3], 3))
        layers = [[0], range(1, 90), range(90, 180), [180]]
        arcs = tuple(
            (draw.choice(sources), draw.choice(list(x.domain)), draw.choice(targets))
            for x, sources, targets in zip(terms, layers, layers[1:], strict=False)
            for _ in range(120)
        )
        return Mdd(terms, arcs, 0, frozenset([180]), 181)

    check_constraint(mdd, consistency="domain", cases=12)
