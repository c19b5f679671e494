import pytest
from harness import COMPARISONS, Draw, check_constraint, check_instance
from settling import bounds_at_root, posted

from xsolve.engine import stepper
from xsolve.flat.atoms import equals
from xsolve.flatten import shapes
from xsolve.model.constraints import Intension, Maximum, Minimum, Ordered, Sum
from xsolve.model.instance import Instance
from xsolve.model.terms import Condition, Expr, call
from xsolve.options import Options
from xsolve.posting import equations

UNARY = ["neg", "abs", "sqr", "not"]
BINARY = ["sub", "div", "mod", "dist", "imp"]
N_ARY = ["add", "mul", "min", "max", "and", "or", "xor", "iff", *COMPARISONS]


@pytest.fixture(params=["tables", "no tables"])
def tabulation(request, monkeypatch):
    if request.param == "no tables":
        for module in (shapes, equations):
            for name in dir(module):
                if name.endswith("GRID"):
                    monkeypatch.setattr(module, name, 0)


def expression(draw, depth, leaves):
    if depth == 0 or draw.random() < 0.15:
        return draw.choice([*leaves, *leaves, draw.randint(-2, 3)])
    op = draw.choice([*UNARY, *BINARY, *N_ARY, "if", "in", "notin", "pow"])
    arity = 1 if op in UNARY else 3 if op == "if" else 2 + (op in N_ARY and draw.random() < 0.3)
    args = [expression(draw, 0 if op == "pow" else depth - 1, leaves) for _ in range(arity)]
    if op in ("in", "notin"):
        members = [draw.randint(-2, 3) for _ in range(draw.randint(0, 3))]
        args[1] = call("set", *members, *[args[1]] * (draw.random() < 0.3))
    return Expr(op, tuple(args))


def test_random_expressions(tabulation):
    def intension(draw):
        leaves = [draw.var(-3, 3, 6) for _ in range(draw.randint(1, 3))] + [draw.var(0, 1)]
        sides = [expression(draw, draw.randint(0, 2), leaves) for _ in range(2)]
        return Intension(call(draw.choice([*COMPARISONS, "eq", "or", "imp", "iff"]), *sides))

    check_constraint(intension, cases=600)


@pytest.mark.parametrize("op", ["mul", "div", "mod", "dist", "pow", "min", "max", "add", "sub"])
def test_binary_operation(op, tabulation):
    def equation(draw):
        x, y = draw.term(-6, 6, 9), draw.term(-4, 4, 7)
        return Intension(call("eq", call(op, x, y), draw.term(-9, 12, 16)))

    check_constraint(equation, cases=60)


@pytest.mark.parametrize("spread", [1, 40, 30_000])
def test_reified_comparison(spread):
    def reified(draw):
        x, y = (draw.new(spread * v for v in draw.sample(range(-3, 5), 5)) for _ in range(2))
        right = call(draw.choice(["add", "sub"]), spread * draw.randint(-2, 2), y)
        test = call(draw.choice(COMPARISONS), x, right)
        return Intension(call(draw.choice(["iff", "imp"]), call("eq", draw.var(0, 2), 1), test))

    check_constraint(reified)


def test_offset_equality_is_domain_consistent():
    def equal(draw):
        right = call(draw.choice(["add", "sub"]), draw.randint(-1, 1), draw.term(-4, 4, 7))
        return Intension(call("eq", draw.term(-4, 4, 7), right))

    check_constraint(equal, consistency="domain")


def test_membership_is_domain_consistent():
    def member(draw):
        members = call("set", *draw.sample(range(-5, 9), draw.randint(0, 8)))
        return Intension(call("iff", draw.var(0, 1), call("in", draw.term(-5, 8, 12), members)))

    check_constraint(member, consistency="domain")


def test_sum(tabulation):
    def total(draw):
        n = draw.randint(1, 5)
        coeffs = [
            draw.term(-2, 2, 2) if draw.random() < 0.1 else draw.randint(-4, 4) for _ in range(n)
        ]
        return Sum(draw.terms(n), tuple(coeffs), draw.condition(-6, 6))

    check_constraint(total, cases=300)


def test_inequality_is_domain_consistent():
    def inequality(draw):
        coeffs = tuple(draw.randint(-5, 5) for _ in range(5))
        return Sum(draw.terms(5), coeffs, Condition(draw.choice(["le", "gt"]), draw.randint(-5, 5)))

    check_constraint(inequality, consistency="domain")


@pytest.mark.parametrize("kind", [Minimum, Maximum])
def test_extremum(kind):
    check_constraint(lambda draw: kind(draw.terms(draw.randint(1, 4)), draw.condition()))
    check_constraint(
        lambda draw: kind(draw.terms(4), Condition("eq", draw.term())), consistency="bounds"
    )


def test_ordered():
    def ordered(draw):
        op = draw.choice(["lt", "le", "ge", "gt"])
        return Ordered(draw.terms(3, -4, 4), draw.terms(2, -1, 2, 2), op)

    check_constraint(ordered, consistency="bounds")


def test_long_sums_are_cut_into_partial_sums_for_learning():
    def long_sum(draw):
        terms = tuple(draw.new(draw.sample(range(-1, 3), 2)) for _ in range(draw.randint(9, 10)))
        coeffs = tuple(draw.choice([-4, -2, -1, 1, 2, 2, 6]) for _ in terms)
        return Sum(terms, coeffs, draw.condition(0, 6))

    check_constraint(long_sum, cases=12, options=Options(learn=True))


@pytest.mark.parametrize("op", ["add", "sub"])
def test_a_shift_on_domains_of_several_words(op):
    def shift(draw):
        starts = [draw.randint(-90, -30) for _ in "xy"]
        x, y = (draw.new(draw.sample(range(first, first + 110), 60)) for first in starts)
        return Intension(call("eq", call(op, x, y), draw.randint(-40, 40)))

    check_constraint(shift, consistency="domain", cases=12)


def test_distances_along_a_chain(monkeypatch):
    monkeypatch.setattr(shapes, "FUNCTION_GRID", 0)
    satisfiable = 0
    for seed in range(80):
        draw = Draw(seed, awkward=seed % 2 == 1)
        terms, op = draw.terms(3, -2, 4, 6), draw.choice(["lt", "le", "ge", "gt"])
        chain = Ordered(terms, (draw.choice([0, 0, 0, -2]), 0), op)
        distance = call("dist", draw.choice(terms), draw.choice(terms))
        test = Intension(call(draw.choice(COMPARISONS), call("add", distance, 1), draw.var(0, 4)))
        instance = Instance(tuple(draw.variables), constraints=(test, chain))
        satisfiable += check_instance(instance, draw, None, Options())
    assert satisfiable >= 20


def test_a_distance_along_a_chain_has_a_least_value():
    def ruler(xs):
        distance = call("le", call("add", call("dist", xs[0], xs[2]), 1), xs[3])
        return [Intension(distance), Ordered(xs[:3], (0, 0), "lt")]

    assert bounds_at_root([(0, 1000)] * 4, ruler)[3] == (3, 1000)


def test_linked_branches_are_filtered_together():
    def near(xs):
        way = call("dist", xs[0], xs[1])
        return [Sum((call("min", way, call("sub", 20, way)), xs[2]), (1, 1), Condition("le", 2))]

    network = posted([(0, 19), (0, 19), (0, 1)], near).network
    assert stepper.decide(network, [equals(0, 1)])
    assert network.store.values(2) == [0, 1, 2, 3, 19]


def test_products_in_a_long_sum(monkeypatch):
    monkeypatch.setattr(shapes, "SUMMAND_GRID", 0)

    def total(draw):
        x, y, z = draw.terms(3, draw.choice([0, 0, -1]), 4)
        terms = call("mul", x, y), call("sqr", z), call("mul", -2, call("mul", x, y, z)), x
        return Sum(terms, (1, 1, 1, 1), draw.condition(-5, 12))

    check_constraint(total, cases=60)
