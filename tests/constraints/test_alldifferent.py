from harness import check_constraint

from xsolve.model.constraints import AllDifferent, AllDifferentLists, AllEqual


def some_values(draw, low=-1, high=3):
    return frozenset(draw.sample(range(low, high + 1), draw.randint(0, 2)))


def test_all_different():
    check_constraint(lambda d: AllDifferent(d.terms(d.randint(0, 5)), some_values(d)), cases=40)


def test_lists():
    def lists(draw):
        width = draw.randint(1, 3)
        rows = tuple(draw.terms(width, 0, 2, 3) for _ in range(draw.randint(2, 6 // width)))
        excepted = [tuple(draw.choices(range(3), k=width)) for _ in range(draw.randint(0, 2))]
        return AllDifferentLists(rows, frozenset(excepted))

    check_constraint(lists, cases=40)


def test_all_equal():
    check_constraint(
        lambda d: AllEqual(d.terms(d.randint(0, 4), 0, 3), some_values(d)),
        cases=40,
    )
