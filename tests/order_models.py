"""Small random instances of routing, sequencing and placement, each written in several ways.

With `slips`, some constraints are dropped, reversed or given other numbers, so that the instance
nearly follows a pattern.
"""

import random
from itertools import combinations, pairwise

from harness import enumerate_network

from xsolve.engine import stepper
from xsolve.engine.network import Network
from xsolve.flat.atoms import equals
from xsolve.flatten import flatten
from xsolve.options import Options
from xsolve.posting import post
from xsolve.presolve import presolve
from xsolve.xcsp3.reader import read_instance


def words(items):
    return " ".join(map(str, items))


class Writer(random.Random):
    def __init__(self, seed, slips=0.0):
        super().__init__(seed)
        self.slips, self.variables, self.constraints = slips, [], []

    def slip(self):
        return self.random() < self.slips

    def var(self, low, high):
        name = f"v{len(self.variables)}"
        self.variables.append(f'<var id="{name}"> {low}..{high} </var>')
        return name

    def numbers(self, count, low=1, high=9):
        return [self.randint(low, high) for _ in range(count)]

    def matrix(self, n):
        return [[self.randint(1, 9) * (i != j) for j in range(n)] for i in range(n)]

    def add(self, tag, text):
        self.constraints.append(f"<{tag}> {text} </{tag}>")

    def holds(self, expression):
        if self.slip():
            old, new = self.choice(
                [("le(", "ge("), ("eq(", "le("), ("add(", "sub("), ("imp", "or")]
            )
            expression = expression.replace(old, new, 1)
        if not self.slip():
            self.add("intension", expression)

    def pick(self, entries, index, low=0, high=99):
        value, entries = self.var(low, high), list(entries)
        if self.slip():
            entries[self.randrange(len(entries))] = self.choice(entries)
        self.add("element", f"<list> {words(entries)} </list>{_at(index, value)}")
        return value

    def cell(self, matrix, row, column):
        value = self.var(0, 99)
        if self.slip():
            matrix = self.choice([list(zip(*matrix, strict=True)), self.matrix(len(matrix))])
        cells = "".join(f"({','.join(map(str, each))})" for each in matrix)
        self.add("element", f"<matrix> {cells} </matrix>{_at(f'{row} {column}', value)}")
        return value

    def text(self, terms, kind="sum"):
        return (
            f'<instance format="XCSP3" type="COP"><variables>{"".join(self.variables)}</variables>'
            f"<constraints>{''.join(self.constraints)}</constraints><objectives>"
            f'<minimize type="{kind}"> {words(terms)} </minimize></objectives></instance>'
        )


def _at(index, value):
    return f"<index> {index} </index><value> {value} </value>"


def _successors(w, n, optional=()):
    succ, distance = [w.var(0, n - 1) for _ in range(n)], w.matrix(n)
    w.add("circuit", words(succ))
    for i in sorted(set(range(n)) - set(optional)):
        w.holds(f"ne({succ[i]},{i})")
    return succ, distance, [w.pick(row, x) for row, x in zip(distance, succ, strict=True)]


def _demands(w, vans, customers):
    demands = [0] * vans + w.numbers(customers, 1, 4)
    return demands, max(demands) + sum(demands) // vans


def loads_by_elements(w, vans=2, customers=4):
    """The load on arrival. A depot keeps that of the route which ends there."""
    succ, _, legs = _successors(w, vans + customers)
    demands, capacity = _demands(w, vans, customers)
    load = [w.var(0, capacity) for _ in succ]
    for i, x in enumerate(succ):
        after = f"add({load[i]},{demands[i]})" if i >= vans else 0
        w.holds(f"eq({after},{w.pick(load, x)})")
    return w.text(legs)


def windows_by_implications(w, vans=2, customers=4):
    """The load on leaving and the time of service, both 0 at a depot."""
    n = vans + customers
    succ, distance, legs = _successors(w, n)
    demands, capacity = _demands(w, vans, customers)
    load = [w.var(q, capacity if q else 0) for q in demands]
    time = [w.var(0, 0)] * vans + [w.var(t, t + 16) for t in w.numbers(customers, 0, 12)]
    for i in range(n):
        for j in set(range(vans, n)) - {i}:
            w.holds(f"imp(eq({succ[i]},{j}),le(add({load[i]},{demands[j]}),{load[j]}))")
            w.holds(f"imp(eq({succ[i]},{j}),le(add({time[i]},{distance[i][j]}),{time[j]}))")
        w.holds(f"imp(lt({succ[i]},{vans}),le(add({time[i]},{legs[i]}),28))")
    return w.text(legs)


def waiting_by_elements(w, vans=1, customers=5):
    """A vehicle arrives, waits for the window to open, and then leaves."""
    succ, _, legs = _successors(w, vans + customers)
    arrival = [w.var(0, 45)] * vans + [w.var(0, t) for t in w.numbers(customers, 18, 36)]
    for i, x in enumerate(succ):
        leaves = w.var(0, 45 if i >= vans else 0)
        if i >= vans:
            w.holds(f"eq({leaves},max({arrival[i]},{w.randint(0, 15)}))")
        w.holds(f"eq(add({leaves},{legs[i]}),{w.pick(arrival, x)})")
    return w.text(legs)


def tied_customers(w, vans=2, customers=4):
    """Two customers share a van, and two others do not."""
    succ, _, legs = _successors(w, vans + customers)
    van = [w.var(k, k) for k in range(vans)] + [w.var(0, vans - 1) for _ in range(customers)]
    for x, own in zip(succ, van, strict=True):
        w.holds(f"imp(ge({x},{vans}),eq({w.pick(van, x)},{own}))")
    w.holds(f"eq({van[-1]},{van[-2]})")
    w.holds(f"ne({van[-3]},{van[-4]})")
    return w.text(legs)


def _route_lengths(w, vans, customers):
    succ, _, legs = _successors(w, vans + customers)
    driven = [w.var(0, 10 * customers + 10) for _ in succ]
    for i, x in enumerate(succ):
        w.holds(f"eq(add({driven[i] if i >= vans else 0},{legs[i]}),{w.pick(driven, x, 0, 999)})")
    return driven


def longest_route(w, vans=2, customers=4):
    return w.text(_route_lengths(w, vans, customers)[:vans], "maximum")


def sum_of_arrivals(w, vans=2, customers=4):
    return w.text(_route_lengths(w, vans, customers)[vans:])


def prizes(w, customers=4):
    succ, _, legs = _successors(w, 1 + customers, optional=range(1, 1 + customers))
    w.add("sum", f"<list> {words(legs)} </list><condition> (le,{4 * customers}) </condition>")
    return w.text(f"mul(eq({x},{i}),{w.randint(1, 9)})" for i, x in enumerate(succ))


def _permutation(w, n):
    xs = [w.var(0, n - 1) for _ in range(n)]
    w.add("allDifferent", words(xs))
    return xs


def tour_by_position(w, n=5):
    xs, distance = _permutation(w, n), w.matrix(n)
    if w.random() < 0.5:
        w.holds(f"eq({xs[0]},0)")
    return w.text([w.cell(distance, x, y) for x, y in pairwise([*xs, xs[0]])])


def matrix_of_stops(w, vans=2, customers=4, rivals=()):
    rows = [[w.var(0, customers) for _ in range(customers - 1)] for _ in range(vans)]
    distance, legs = w.matrix(1 + customers), []
    demands, capacity = _demands(w, vans, customers)
    stops = words(x for row in rows for x in row)
    once = f"<values> {words(range(1, 1 + customers))} </values><occurs> 1x{customers} </occurs>"
    w.add("cardinality", f"<list> {stops} </list>{once}")
    for k, row in enumerate(rows):
        for x, y in pairwise(row):
            w.holds(f"imp(eq({x},0),eq({y},0))")
            legs.append(w.cell(distance, x, y))
        legs += [w.pick(distance[0], row[0]), w.pick([each[0] for each in distance], row[-1])]
        load = words(w.pick(demands[vans - 1 :], x) for x in row)
        w.add("sum", f"<list> {load} </list><condition> (le,{capacity + k}) </condition>")
        for pair in rivals:
            counted = f"<list> {words(row)} </list><values> {words(pair)} </values>"
            w.add("count", f"{counted}<condition> (le,1) </condition>")
    return w.text(legs)


def rivals_in_a_matrix(w):
    return matrix_of_stops(w, rivals=[(1, 2), (2, 3)])


def depots_by_position(w, vans=2, customers=4):
    """One row, in which the copies of the depot reset the load."""
    xs, distance = _permutation(w, vans + customers), w.matrix(vans + customers)
    for row in distance:
        row[:vans] = [row[0]] * vans
    distance[:vans] = [[0] * vans + distance[0][vans:]] * vans
    demands, capacity = _demands(w, vans, customers)
    loads, by_product = [0] + [w.var(0, capacity) for _ in xs[1:]], w.random() < 0.5
    w.holds(f"eq({xs[0]},0)")
    for x, (before, load) in zip(xs[1:], pairwise(loads), strict=True):
        total = f"add({before},{w.pick(demands, x)})"
        if by_product:
            w.holds(f"eq({load},mul(ge({x},{vans}),{total}))")
        else:
            w.holds(f"imp(ge({x},{vans}),eq({load},{total}))")
            w.holds(f"imp(lt({x},{vans}),eq({load},0))")
    return w.text([w.cell(distance, x, y) for x, y in pairwise([*xs, xs[0]])])


def flow_shop_by_job(w, n=5, machines=3):
    """Each job has its own starts, and elements pick those of each position's job."""
    jobs, horizon = _permutation(w, n), 10 * n * machines
    starts = [[w.var(0, horizon) for _ in range(n)] for _ in range(machines)]
    lengths = [w.numbers(n) for _ in range(machines)]
    for m, (own, length) in enumerate(zip(starts, lengths, strict=True)):
        for j in range(n if m + 1 < machines else 0):
            w.holds(f"le(add({own[j]},{length[j]}),{starts[m + 1][j]})")
        picked = [w.pick(own, job, 0, horizon) for job in jobs]
        for job, (start, later) in zip(jobs, pairwise(picked), strict=False):
            w.holds(f"le(add({start},{w.pick(length, job)}),{later})")
    return w.text(
        [f"add({s},{p})" for s, p in zip(starts[-1], lengths[-1], strict=True)], "maximum"
    )


def tardiness_by_job(w, n=5):
    lengths, before = w.numbers(n, 10, 99), 0
    ends, late = ([w.var(0, sum(lengths)) for _ in range(n)] for _ in range(2))
    for j, job in enumerate(_permutation(w, n)):
        end = w.pick(ends, job, 0, sum(lengths))
        w.holds(f"eq({end},add({before},{w.pick(lengths, job)}))")
        w.holds(f"le(sub({ends[j]},{w.randint(0, sum(lengths) // 2)}),{late[j]})")
        before = end
    return w.text(f"mul({x},{w.randint(1, 9)})" for x in late)


def flow_shop(w, n=5, machines=3, waits=True):
    jobs, ends = _permutation(w, n), [[0] * machines]
    lengths, setups = [w.numbers(n) for _ in range(machines)], w.matrix(n)
    for k, job in enumerate(jobs):
        setup = w.cell(setups, jobs[k - 1], job) if k else 0
        ends.append([])
        for m in range(machines):
            start = w.var(0, 20 * n * machines)
            w.holds(f"le(add({ends[k][m]},{setup}),{start})")
            if m:
                w.holds(f"{'le' if waits else 'eq'}({ends[-1][-1]},{start})")
            ends[-1].append(f"add({start},{w.pick(lengths[m], job)})")
    return w.text([ends[-1][-1]] if w.random() < 0.5 else [each[-1] for each in ends[1:]])


def no_wait_shop(w, n=5):
    return flow_shop(w, n, waits=False)


def tardiness(w, n=5):
    lengths, due, weights = w.numbers(n, 10, 99), w.numbers(n, 0, 40 * n), w.numbers(n)
    before, costs = 0, []
    for job in _permutation(w, n):
        end, late = w.var(0, sum(lengths)), w.var(0, sum(lengths))
        w.holds(f"eq({end},add({before},{w.pick(lengths, job)}))")
        w.holds(f"eq({late},max(0,sub({end},{w.pick(due, job, 0, 40 * n)})))")
        before = end
        costs.append(f"mul({w.pick(weights, job)},{late})")
    return w.text(costs)


def windows_by_position(w, n=5):
    xs, distance, opens = _permutation(w, n), w.matrix(n), w.numbers(n, 0, 3 * n)
    times = [w.var(0, 20 * n) for _ in xs]
    legs = [w.cell(distance, x, y) for x, y in pairwise(xs)]
    for x, time in zip(xs, times, strict=True):
        w.holds(f"le({w.pick(opens, x)},{time})")
        w.holds(f"le({time},{w.pick([t + 3 * n for t in opens], x)})")
    for leg, (time, later) in zip(legs, pairwise(times), strict=True):
        w.holds(f"le(add({time},{leg}),{later})")
    return w.text(legs)


def placement(w, n=5):
    xs, distance = _permutation(w, n), w.matrix(n)
    w.holds(f"le({xs[0]},{xs[1]})")
    costs = [w.pick(w.numbers(n), xs[2])]
    for x, y in combinations(xs, 2):
        apart = w.cell(distance, x, y) if w.random() < 0.6 else f"dist({x},{y})"
        costs.append(f"mul({apart},{w.randint(1, 9)})")
    return w.text(costs)


def sparse_placement(w, n=4):
    """On a line with places to spare."""
    xs = [w.var(0, n + 2) for _ in range(n)]
    w.add("allDifferent", words(xs))
    own = [w.pick(w.numbers(n + 3), x) for x in xs]
    return w.text([*own, *(f"dist({xs[0]},{x})" for x in xs[1:])])


def _agents(w, n, agents, chosen):
    """Two capacities for each agent. `chosen[j][k]` is 1 if job j goes to agent k."""
    for k in [*range(agents)] * 2:
        terms = words(own[k] for own in chosen)
        weighted = f"<list> {terms} </list><coeffs> {words(w.numbers(n, 2, 9))} </coeffs>"
        w.add(
            "sum", f"{weighted}<condition> ({'ge' if w.slip() else 'le'},{2 * n + 2}) </condition>"
        )


def agents_by_variable(w, n=7, agents=3):
    xs = [w.var(0, agents - 1) for _ in range(n)]
    _agents(w, n, agents, [[f"eq({x},{k})" for k in range(agents)] for x in xs])
    return w.text([w.pick(w.numbers(agents), x) for x in xs])


def agents_by_booleans(w, n=7, agents=3):
    chosen = [[w.var(0, 1) for _ in range(agents)] for _ in range(n)]
    for own in chosen:
        w.add("sum", f"<list> {words(own)} </list><condition> (eq,1) </condition>")
    _agents(w, n, agents, chosen)
    return w.text(f"mul({x},{w.randint(1, 9)})" for own in chosen for x in own)


def agents_as_bins(w, n=6, agents=3):
    xs, sizes = [w.var(0, agents - 1) for _ in range(n)], w.numbers(n)
    limits = f"<limits> {sum(sizes) // agents + 3}x{agents} </limits>"
    w.add("binPacking", f"<list> {words(xs)} </list><sizes> {words(sizes)} </sizes>{limits}")
    return w.text([w.pick(w.numbers(agents), x) for x in xs])


ASSIGNMENTS = [agents_by_variable, agents_by_booleans, agents_as_bins]
WITH_CHARGES = [longest_route, sum_of_arrivals]
BY_SUCCESSOR = [
    loads_by_elements,
    windows_by_implications,
    waiting_by_elements,
    tied_customers,
    prizes,
]
SEQUENCES = [
    flow_shop,
    flow_shop_by_job,
    no_wait_shop,
    tardiness,
    tardiness_by_job,
    windows_by_position,
]


def both_models(text):
    """As flattened, and as presolved."""
    flat = flatten(read_instance(text))
    return flat, presolve(flat).model


def keys_of(order):
    if hasattr(order, "jobs"):
        return list(dict.fromkeys(option.x for options in order.jobs for option in options))
    if hasattr(order, "rows"):
        return sum(order.rows, ())
    return order.successors if hasattr(order, "successors") else order.keys


def completions(flat, keys):
    """For each assignment to the keys that has a solution, the one with the least values."""
    network = Network()
    post(flat, Options(), network)

    def extend(rest):
        if not rest:
            level = network.store.level
            solution = next(enumerate_network(network), None)
            while network.store.level > level:
                stepper.undo(network)
            yield from [solution] if solution else []
            return
        for value in flat.domains[rest[0] // 2]:
            if stepper.decide(network, [equals(rest[0], value)]):
                yield from extend(rest[1:])
            stepper.undo(network)

    return list(extend(list(keys))) if network.settle() else []


def cost_of(terms, solution):
    return sum(a * solution[x // 2] for x, a in terms.items())
