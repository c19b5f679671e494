"""One function per constraint tag, which draws a constraint in any of its forms."""

from itertools import product

from .terms import tag, tuples

ORDERS = ["lt", "le", "le", "ge", "ge", "gt"]


def optional(draw, probability, element):
    return element if draw.chance(probability) else ""


def matrix(draw):
    height, width = draw.rng.choice([(2, 2), (2, 2), (2, 3), (3, 2), (1, 3)])
    cells = draw.terms(height * width)
    return tuples(cells[i * width : (i + 1) * width] for i in range(height))


def lists(draw):
    """Some lists of one length, and that length."""
    count, length = draw.rng.choice([(2, 2), (2, 2), (2, 3), (3, 2), (3, 1)])
    cells = draw.terms(count * length)
    return [tag("list", cells[i * length : (i + 1) * length]) for i in range(count)], length


def intension(draw):
    predicate = draw.predicate(draw.rng.randint(0, 2))
    return tag("intension", tag("function", predicate) if draw.chance(0.1) else predicate)


def table(draw, terms):
    if len(terms) == 1:
        rows = [f"{v}..{v + 1}" if draw.chance(0.3) else v for v in sorted(draw.values())]
    else:
        stars = draw.rng.choice([0, 0, 0.25])
        rows = tuples(
            ["*" if draw.chance(stars) else draw.value(term) for term in terms]
            for _ in range(draw.rng.choice([0, 3, 6, 6, 12, 12, 30, 80]))
        )
    return tag(draw.rng.choice(["supports", "supports", "conflicts"]), rows)


def extension(draw):
    terms = draw.terms(draw.rng.choice([1, 2, 2, 2, 3, 3, 4]))
    return tag("extension", tag("list", terms), table(draw, terms))


def hybrid_cell(draw, n_columns=0):
    rng, value = draw.rng, draw.value()
    values = rng.choice([f"{value}..{value + 2}", f"{{{','.join(map(str, draw.values()))}}}"])
    cells = ["*", value, values, "∁" + values, f"{rng.choice('≠≤≥﹤﹥')}{value}"]
    if n_columns:
        a, b = (f"c{rng.randrange(n_columns)}" for _ in range(2))
        sums = [a, f"{a}+{rng.randint(1, 2)}", f"{a}-1", f"{a}+{b}"]
        cells += [rng.choice(["", *"≠≤≥﹤﹥"]) + rng.choice(sums) for _ in range(2)]
    return rng.choice(cells)


def hybrid(draw):
    terms, level = draw.terms(draw.rng.randint(2, 3)), draw.rng.randint(1, 2)
    rows = tuples(
        [hybrid_cell(draw, len(terms) if level == 2 else 0) for _ in terms]
        for _ in range(draw.rng.randint(1, 4))
    )
    rows = tag("conflicts" if draw.chance(0.2) else "supports", rows)
    return tag("extension", tag("list", terms), rows, type=f"hybrid-{level}")


def regular(draw):
    terms, states = draw.terms(), ["p", "q", "r"][: draw.rng.randint(1, 3)]
    labels = draw.values(8)
    if all(term in draw.domains for term in terms) and draw.chance(0.2):
        labels.append(hybrid_cell(draw))
    arcs = [
        (state, label, draw.rng.choice(states))
        for state, label in draw.subset(product(states, labels), 0.85)
        for _ in range(2 if draw.chance(0.1) else 1)
    ]
    ends = tag("start", "p"), tag("final", draw.subset(states, 0.6))
    return tag("regular", tag("list", terms), tag("transitions", tuples(arcs)), *ends)


def mdd(draw):
    terms = draw.terms()
    inner = [[f"n{i}_{k}" for k in range(draw.rng.randint(1, 2))] for i in range(1, len(terms))]
    layers = [["root"], *inner, ["end"]]
    arcs = []
    for i, term in enumerate(terms):
        for source, target in product(layers[i], layers[i + 1]):
            arcs += [(source, draw.value(term), target) for _ in range(draw.rng.randint(1, 2))]
    return tag("mdd", tag("list", terms), tag("transitions", tuples(dict.fromkeys(arcs))))


def stretch(draw):
    values = draw.values(8)
    lows = [draw.rng.choice([1, 1, 2]) for _ in values]
    widths = [f"{low}..{low + draw.rng.randint(0, 2)}" for low in lows]
    patterns = tag("patterns", tuples(draw.subset(product(values, values), 0.7)))
    parts = tag("list", draw.terms()), tag("values", values), tag("widths", widths)
    return tag("stretch", *parts, optional(draw, 0.4, patterns))


def comparison(draw, name):
    shape = draw.rng.random()
    if shape < 0.2:
        parts, length = lists(draw)
        excepted = tuples([draw.value() for _ in range(length)] for _ in range(2))
        return tag(name, parts, optional(draw, 0.4, tag("except", excepted)))
    excepted = optional(draw, 0.3, tag("except", draw.values(2)))
    if shape < 0.35 and name == "allDifferent":
        return tag(name, tag("matrix", matrix(draw)), excepted)
    return tag(name, tag("list", draw.terms()), excepted) if excepted else tag(name, draw.terms())


def all_different(draw):
    return comparison(draw, "allDifferent")


def all_equal(draw):
    return comparison(draw, "allEqual")


def ordered(draw):
    terms = draw.terms()
    lengths = optional(draw, 0.4, tag("lengths", draw.amounts(len(terms) - 1, -1, 1)))
    return tag("ordered", tag("list", terms), lengths, tag("operator", draw.rng.choice(ORDERS)))


def lex(draw):
    parts = tag("matrix", matrix(draw)) if draw.chance(0.3) else lists(draw)[0]
    return tag("lex", parts, tag("operator", draw.rng.choice(ORDERS)))


def precedence(draw):
    terms = draw.terms()
    if all(term in draw.domains for term in terms) and draw.chance(0.4):
        return tag("precedence", terms)
    values = tag("values", draw.values(4), covered="true" if draw.chance(0.3) else None)
    return tag("precedence", tag("list", terms), values)


def weighted_sum(draw):
    terms = draw.terms(pool=list(draw.domains))
    coeffs = optional(draw, 0.6, tag("coeffs", draw.amounts(len(terms), -3, 4)))
    return tag("sum", tag("list", terms), coeffs, tag("condition", draw.condition(-2, 7)))


def count(draw):
    values = draw.terms(draw.rng.randint(1, 2)) if draw.chance(0.25) else draw.values(2)
    condition = tag("condition", draw.condition(0, 3))
    return tag("count", tag("list", draw.terms()), tag("values", values), condition)


def n_values(draw):
    excepted = optional(draw, 0.3, tag("except", draw.values(2)))
    return tag(
        "nValues", tag("list", draw.terms()), excepted, tag("condition", draw.condition(1, 3))
    )


def cardinality(draw):
    values = draw.terms(2) if draw.chance(0.2) else draw.values(4)
    if draw.odd():
        values.append(values[0])
    kinds = [
        draw.term,
        lambda: draw.rng.randint(0, 1),
        lambda: f"{draw.rng.randint(0, 1)}..{draw.rng.randint(1, 3)}",
    ]
    kinds = kinds if draw.chance(0.3) else [draw.rng.choice(kinds)]
    occurs = [draw.rng.choice(kinds)() for _ in values]
    values = tag("values", values, closed="true" if draw.chance(0.25) else None)
    return tag("cardinality", tag("list", draw.terms()), values, tag("occurs", occurs))


def extremum(draw):
    name, condition = draw.rng.choice(["minimum", "maximum"]), tag("condition", draw.condition())
    if draw.chance(0.8):
        return tag(name, tag("list", draw.terms()), condition)
    terms = tag("list", draw.terms(), startIndex=draw.start())
    return tag(
        name, terms, tag("index", draw.term(), rank=draw.rank()), optional(draw, 0.5, condition)
    )


def extremum_arg(draw):
    name = draw.rng.choice(["minimumArg", "maximumArg"])
    terms = tag("list", draw.terms(), startIndex=draw.start())
    return tag(name, terms, tag("condition", draw.condition(0, 2)), rank=draw.rank())


def element(draw):
    value = tag("value", draw.term() if draw.chance(0.7) else draw.value())
    value = tag("condition", draw.condition()) if draw.chance(0.3) else value
    constant, shape = draw.chance(0.35), draw.rng.random()
    if shape < 0.25:
        rows = tuples([draw.value() for _ in range(3)] for _ in range(2))
        starts = {"startRowIndex": draw.start(), "startColIndex": draw.start()}
        rows = tag("matrix", rows if constant else matrix(draw), **starts)
        return tag("element", rows, tag("index", draw.terms(2)), value)
    if shape < 0.35:
        return tag("element", tag("list", draw.terms()), value)
    terms = [draw.value() for _ in range(draw.rng.randint(1, 5))] if constant else draw.terms()
    index = tag("index", draw.term(), rank=draw.rank() if draw.chance(0.4) else None)
    return tag("element", tag("list", terms, startIndex=draw.start()), index, value)


def channel(draw):
    shape = draw.rng.random()
    if shape < 0.3:
        return tag("channel", tag("list", draw.terms(), startIndex=draw.start()))
    if shape < 0.6:
        terms = tag("list", draw.terms(len(draw.booleans), draw.booleans), startIndex=draw.start())
        return tag("channel", terms, tag("value", draw.term()))
    short, long = draw.rng.choice([(1, 2), (2, 2), (2, 2), (2, 3), (3, 3)])
    terms = draw.terms(short + long)
    parts = [tag("list", part, startIndex=draw.start()) for part in (terms[:short], terms[short:])]
    return tag("channel", parts)


def circuit(draw):
    # In their own order, the variables often have the positions as their domains.
    terms = draw.terms() if draw.odd() else draw.integers
    terms = tag("list", terms, startIndex=draw.start() if draw.chance(0.5) else None)
    size = tag("size", draw.term() if draw.chance(0.5) else draw.rng.randint(2, 4))
    return tag("circuit", terms, optional(draw, 0.3, size))


def no_overlap(draw):
    zero_ignored = draw.rng.choice([None, "true", "false"])
    if draw.chance(0.55):
        origins = draw.terms()
        lengths = draw.amounts(len(origins), 0, 2)
    else:
        n, axes = draw.rng.choice([(2, 2), (3, 2), (3, 2), (2, 3)])
        cells = draw.terms(n * axes)
        origins = tuples(cells[i * axes : (i + 1) * axes] for i in range(n))
        cells = draw.amounts(n * axes, 0 if draw.chance(0.3) else 1, 3)
        lengths = tuples(cells[i * axes : (i + 1) * axes] for i in range(n))
    parts = tag("origins", origins), tag("lengths", lengths)
    return tag("noOverlap", *parts, zeroIgnored=zero_ignored)


def cumulative(draw):
    origins = draw.terms()
    n = len(origins)
    condition = (
        draw.condition(0, 4) if draw.chance(0.2) else draw.condition(2, 5, ["le", "le", "lt"])
    )
    return tag(
        "cumulative",
        tag("origins", origins),
        tag("lengths", draw.amounts(n)),
        optional(draw, 0.1, tag("ends", draw.terms(n))),
        tag("heights", draw.amounts(n)),
        tag("condition", condition),
    )


def bin_packing(draw):
    bins, n_bins = draw.terms(draw.rng.randint(1, 3)), draw.rng.randint(2, 4)
    sizes = [draw.rng.randint(0 - draw.odd(), 3) for _ in bins]
    conditions = "".join(draw.condition(0, 4) for _ in range(n_bins))
    rule = draw.rng.choice(
        [
            tag("condition", draw.condition(2, 5, ["le"])),
            tag("condition", draw.condition(1, 4)),
            tag("limits", draw.amounts(n_bins, 2, 5)),
            tag("loads", draw.terms(n_bins)),
            tag("conditions", conditions, startIndex=draw.start()),
        ]
    )
    return tag("binPacking", tag("list", bins), tag("sizes", sizes), rule)


def knapsack(draw):
    terms = draw.terms()
    weights, profits = ([draw.rng.randint(0, 4) for _ in terms] for _ in range(2))
    return tag(
        "knapsack",
        tag("list", terms),
        tag("weights", weights),
        tag("condition", draw.condition(4, 12, ["le", "le", "eq"])),
        tag("profits", profits),
        tag("condition", draw.condition(0, 6, ["ge", "ge", "eq"])),
    )


def flow(draw):
    terms = draw.terms()
    arcs = [draw.rng.sample(range(1, 4), 2) for _ in terms]
    amounts = [draw.value(term) for term in terms]
    balance = [
        sum(a * ((arc[0] == node) - (arc[1] == node)) for a, arc in zip(amounts, arcs, strict=True))
        for node in sorted({node for arc in arcs for node in arc})
    ]
    weights = tag("weights", [draw.rng.randint(0, 3) for _ in terms])
    cost = optional(draw, 0.5, weights + tag("condition", draw.condition(0, 8)))
    return tag("flow", tag("list", terms), tag("balance", balance), tag("arcs", tuples(arcs)), cost)


def instantiation(draw):
    terms = draw.terms(draw.rng.randint(1, 2))
    name = "refutation" if draw.chance(0.3) else "instantiation"
    return tag(name, tag("list", terms), tag("values", [draw.value(term) for term in terms]))


def clause(draw):
    names = [draw.rng.choice(draw.booleans) for _ in range(draw.rng.randint(1, 3))]
    return tag("clause", [f"not({name})" if draw.chance(0.5) else name for name in names])


FORMS = [
    *[intension] * 5,
    *[extension, weighted_sum, all_different, element] * 2,
    *[hybrid, regular, mdd, stretch, all_equal, ordered, lex, precedence, count, n_values],
    *[cardinality, extremum, extremum_arg, channel, circuit, no_overlap, cumulative],
    *[bin_packing, knapsack, flow, instantiation, clause],
]
