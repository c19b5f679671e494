from harness import check_constraint

from xsolve.model.constraints import Circuit


def test_circuit():
    def circuit(draw):
        n, start = draw.randint(1, 4), draw.choice([0, 0, 1, -2])
        terms = draw.terms(n, start - (draw.random() < 0.2), start + n - 1, 5)
        return Circuit(terms, start, draw.choice([None, draw.term(1, 5)]))

    check_constraint(circuit, cases=60)
