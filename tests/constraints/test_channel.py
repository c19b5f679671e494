from harness import check_constraint

from xsolve.model.constraints import Channel, ChannelValue


def positions(draw, count, first, length):
    """Terms that can mostly take any position of a list, and sometimes fall outside it."""
    return tuple(
        draw.term(first - 1, first + length)
        if draw.random() < 0.2
        else draw.new(range(first, first + length))
        for _ in range(count)
    )


def test_one_list():
    def channel(draw):
        n, start = draw.randint(1, 4), draw.randint(-1, 1)
        xs = positions(draw, n, start, n)
        return Channel(xs, xs, start, start)

    check_constraint(channel, cases=80)


def test_two_lists():
    def channel(draw):
        n = draw.randint(1, 3)
        m, x_start, y_start = draw.randint(n, 3), draw.randint(-1, 1), draw.randint(-1, 1)
        xs, ys = positions(draw, n, y_start, m), positions(draw, m, x_start, 3)
        return Channel(xs, ys, x_start, y_start)

    check_constraint(channel)


def test_value():
    def channel(draw):
        terms = draw.terms(draw.randint(1, 4), 0, draw.choice([1, 1, 2]))
        return ChannelValue(terms, draw.term(-1, 3), draw.randint(-1, 1))

    check_constraint(channel, consistency="domain", cases=80)
