from harness import check_constraint

from xsolve.model.constraints import Regular


def test_nondeterministic_automata():
    def regular(draw):
        n = draw.randint(1, 4)
        arcs = tuple(
            (draw.randrange(n), draw.randint(-1, 2), draw.randrange(n))
            for _ in range(draw.randint(0, 6 * n))
        )
        finals = frozenset(draw.sample(range(n), draw.randint(1, n)))
        return Regular(draw.terms(draw.randint(1, 4), -1, 2), arcs, 0, finals, n)

    check_constraint(regular, cases=60)
