"""Shops and projects as XCSP3 text, each written in several ways, with optional side constraints.

The same random numbers give the same problem, whichever way it is written.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from itertools import combinations
from random import Random

SHOP_WAYS = ("lengths", "pairs", "heights", "rectangles")
PROJECT_WAYS = ("sink", "ends", "ordered")
SHOP_SIDES = ("releases", "crew", "lags", "no-wait", "blocking", "setups", "breaks", "deadlines")
SHOP_SIDES += ("maintenance",)
PROJECT_SIDES = ("releases", "lags", "modes")
GOALS = ("makespan", "completion", "tardiness", "tardy-jobs")


def words(items: Iterable[object]) -> str:
    return " ".join(map(str, items))


class Text:
    def __init__(self) -> None:
        self.variables: list[str] = []
        self.constraints: list[str] = []

    def new(self, name: str, values: Iterable[int]) -> str:
        is_range = isinstance(values, range)
        domain = f"{values[0]}..{values[-1]}" if is_range else words(sorted(set(values)))
        self.variables.append(f'<var id="{name}"> {domain} </var>')
        return name

    def require(self, expression: str) -> None:
        self.constraints.append(f"<intension> {expression} </intension>")

    def add(self, tag: str, **parts: object) -> None:
        texts = {k: v if isinstance(v, str) else words(v) for k, v in parts.items()}
        self.constraints.append(
            f"<{tag}> {words(f'<{k}> {v} </{k}>' for k, v in texts.items())} </{tag}>"
        )

    def cumulative(self, tasks: list[tuple[object, object, object]], limit: int) -> None:
        if len(tasks) > 1:
            origins, lengths, heights = zip(*tasks, strict=True)
            parts = {"origins": origins, "lengths": lengths, "heights": heights}
            self.add("cumulative", **parts, condition=f"(le,{limit})")

    def minimising(self, goal: str, ends: list[str], dues: list[int], weights: list[int]) -> str:
        late = list(zip(ends, dues, strict=True))
        terms = {
            "tardiness": [f"max(0,sub({end},{due}))" for end, due in late],
            "tardy-jobs": [f"gt({end},{due})" for end, due in late],
        }.get(goal, ends)
        kind, body = "sum", f"<list> {words(terms)} </list> <coeffs> {words(weights)} </coeffs>"
        if goal == "makespan":
            kind, body = "maximum", words(terms)
        lines = ['<instance format="XCSP3" type="COP">', "<variables>", *self.variables]
        lines += ["</variables>", "<constraints>", *self.constraints, "</constraints>"]
        lines += [f'<objectives> <minimize type="{kind}"> {body} </minimize> </objectives>']
        return "\n".join([*lines, "</instance>", ""])


def shop(
    random: Random,
    n_jobs: int,
    n_machines: int,
    flexibility: int = 1,
    way: str = "lengths",
    sides: Collection[str] = (),
    goal: str = "makespan",
    longest: int = 99,
) -> str:
    """A job has one step for each machine, and a step may run on up to `flexibility` machines.

    The ways: `noOverlap` with lengths that may be 0; pairwise disjunctions on machine variables,
    with variables for the ends; `cumulative` with Boolean heights; rectangles of height 1.
    """
    options = []  # for each step, its length on each of its machines
    for _ in range(n_jobs):
        for first in random.sample(range(n_machines), n_machines):
            others = random.sample(range(n_machines), random.randrange(flexibility))
            base = random.randint(1, longest)
            options.append({k: base + random.randint(0, base // 2) for k in [*others, first]})
    steps = range(len(options))
    jobs = [steps[j * n_machines : (j + 1) * n_machines] for j in range(n_jobs)]
    work = [sum(max(options[i].values()) for i in job) for job in jobs]
    load = sum(work) // n_machines
    releases = [random.randint(0, load // 2) for _ in jobs]
    dues = [r + w + random.randint(0, w // 2) for r, w in zip(releases, work, strict=True)]
    weights = [random.randint(1, 4) for _ in jobs]
    setups = [[random.randint(0, longest // 2) for _ in jobs] for _ in jobs]
    attended = [i for i in steps if random.random() < 0.4]
    horizon = range(2 * sum(work) + load + 4 * longest)

    text = Text()
    s = [text.new(f"s{i}", horizon) for i in steps]
    d: list[object] = [min(each.values()) for each in options]
    machine: list[object] = [min(each) for each in options]
    runs_on = [dict.fromkeys(each, "1") for each in options]
    for i in (i for i in steps if len(options[i]) > 1):
        d[i] = text.new(f"d{i}", options[i].values())
        if way == "heights":
            runs_on[i] = {k: text.new(f"b{i}_{k}", [0, 1]) for k in options[i]}
            text.add("sum", list=runs_on[i].values(), condition="(eq,1)")
            for k, length in options[i].items():
                text.require(f"imp({runs_on[i][k]},eq({d[i]},{length}))")
            continue
        machine[i] = text.new(f"m{i}", options[i])
        runs_on[i] = {k: f"eq({machine[i]},{k})" for k in options[i]}
        if way == "pairs":
            lengths = [options[i].get(k, 0) for k in range(n_machines)]
            text.add("element", list=lengths, index=machine[i], value=d[i])
        else:
            rows = words(f"({k},{length})" for k, length in sorted(options[i].items()))
            text.add("extension", list=[machine[i], d[i]], supports=rows)
    e = [f"add({s[i]},{d[i]})" for i in steps]
    for i in steps if way == "pairs" else ():
        text.require(f"eq({e[i]},{text.new(f'e{i}', horizon)})")
        e[i] = f"e{i}"

    held = [dict(each) for each in options]
    for job, release, due in zip(jobs, releases, dues, strict=True):
        for i in job[:-1]:
            text.require(f"{'eq' if 'no-wait' in sides else 'le'}({e[i]},{s[i + 1]})")
            if "lags" in sides:
                text.require(f"le(sub({s[i + 1]},{e[i]}),{2 * longest})")
            if "blocking" in sides:  # for the first way, with no flexibility
                held[i] = {machine[i]: text.new(f"h{i}", horizon[d[i] :])}
                text.require(f"eq(add({s[i]},h{i}),{s[i + 1]})")
        if "releases" in sides:
            text.require(f"ge({s[job[0]]},{release})")
        if "deadlines" in sides:
            text.require(f"le({e[job[-1]]},{due + load})")

    for i, j in combinations(steps, 2):
        a, b = i // n_machines, j // n_machines
        shared = [k for k in options[i] if k in options[j]]
        gaps = (setups[a][b], setups[b][a]) if "setups" in sides and a != b else (0, 0)
        apart = f"le(add({e[i]},{gaps[0]}),{s[j]}),le(add({e[j]},{gaps[1]}),{s[i]})"
        if way == "pairs" and shared:
            text.require(f"or(ne({machine[i]},{machine[j]}),{apart})")
        elif any(gaps):
            for k in shared:
                text.require(f"or(not({runs_on[i][k]}),not({runs_on[j][k]}),{apart})")
    # A task at a fixed time, on each machine that is a resource and for one of the crew.
    stops = [(text.new("stop", [longest]), longest)] if "maintenance" in sides else []
    for k in range(n_machines):
        users = [i for i in steps if k in options[i]]
        if way == "heights":
            tasks = [(s[i], options[i][k], runs_on[i][k]) for i in users]
            text.cumulative(tasks + [(*stop, 1) for stop in stops], 1)
        elif way == "lengths" and len(users) > 1:
            for i in (i for i in users if len(options[i]) > 1):
                held[i][k] = text.new(f"l{i}_{k}", [0, options[i][k]])
                text.require(f"iff({runs_on[i][k]},gt({held[i][k]},0))")
            tasks = [(s[i], held[i][k]) for i in users] + stops
            text.add("noOverlap", origins=[x for x, _ in tasks], lengths=[y for _, y in tasks])
        for i in users if "breaks" in sides else ():
            begin = (k + 1) * load // n_machines
            outside = f"le({e[i]},{begin}),ge({s[i]},{begin + longest})"
            text.require(f"or(not({runs_on[i][k]}),{outside})")
    if way == "rectangles":
        rows = [m if isinstance(m, str) else text.new(f"m{i}", [m]) for i, m in enumerate(machine)]
        origins = "".join(f"({s[i]},{rows[i]})" for i in steps)
        text.add("noOverlap", origins=origins, lengths="".join(f"({each},1)" for each in d))
    if "crew" in sides:
        tasks = [(s[i], d[i], 1) for i in attended] + [(*stop, 1) for stop in stops]
        text.cumulative(tasks, max(n_machines // 3, 2))
    return text.minimising(goal, [e[job[-1]] for job in jobs], dues, weights)


def project(
    random: Random, n: int, way: str = "sink", sides: Collection[str] = (), goal: str = "makespan"
) -> str:
    """Tasks on four resources. With modes, a shorter one needs more, and spends a budget.

    The ways: a last task that follows all; variables for the ends; `ordered` and a maximum.
    """
    tasks, resources = range(n), range(4)
    lengths = [random.randint(1, 10) for _ in tasks]
    heights = [[random.randint(0, 8) for _ in resources] for _ in tasks]
    arcs = sorted({(random.randrange(max(j - 25, 0), j), j) for j in [*tasks[3:], *tasks[3::2]]})
    releases = [random.randint(0, n) * (random.random() < 0.2) for _ in tasks]
    dues = [release + random.randint(10, 10 + n) for release in releases]
    weights = [random.randint(1, 4) for _ in tasks]
    # Each maximal lag is to a task with no other predecessor, so that all of them can be met.
    single = [(i, j) for i, j in arcs if sum(k == j for _, k in arcs) == 1 and not releases[j]]
    tied = dict(arc for arc in single if random.random() < 0.5)
    horizon = range(2 * sum(lengths) + n)

    text = Text()
    s = [text.new(f"s{i}", horizon) for i in tasks]
    d: list[object] = list(lengths)
    needs: list[list[object]] = [list(each) for each in heights]
    for i in tasks if "modes" in sides else ():
        modes = [
            (k, lengths[i] * (4 - k) // 2, *(h * (k + 2) // 3 for h in heights[i]), k * lengths[i])
            for k in range(3)
        ]
        names = [f"m{i}", f"d{i}", *(f"h{i}_{r}" for r in resources), f"c{i}"]
        for name, column in zip(names, zip(*modes, strict=True), strict=True):
            text.new(name, range(3) if name == names[0] else column)
            if name != names[0] and way != "sink":
                text.add("element", list=column, index=names[0], value=name)
        if way == "sink":
            text.add("extension", list=names, supports=words(map(str, modes)).replace(" ", ""))
        d[i], needs[i] = names[1], [*names[2:-1]]
    if "modes" in sides:
        text.add("sum", list=[f"c{i}" for i in tasks], condition=f"(le,{sum(lengths)})")
    e = [f"add({s[i]},{d[i]})" for i in tasks]
    for i in tasks if way == "ends" else ():
        text.require(f"eq({text.new(f'e{i}', horizon)},{e[i]})")
        e[i] = f"e{i}"
    for i, j in arcs:
        if way == "ordered":
            text.add("ordered", list=[s[i], s[j]], lengths=[d[i]], operator="le")
        else:
            text.require(f"le({e[i]},{s[j]})")
    for i, j in tied.items() if "lags" in sides else ():
        text.require(f"le({s[j]},add({e[i]},3))")
    for i in (i for i in tasks if releases[i] and "releases" in sides):
        text.require(f"ge({s[i]},{releases[i]})")
    for r in resources:
        text.cumulative([(s[i], d[i], needs[i][r]) for i in tasks], 14 + 2 * r)
    if way != "ordered" and goal == "makespan":
        last = text.new("last", horizon)
        if way == "ends":
            text.add("maximum", list=e, condition="(eq,last)")
        for i in tasks if way == "sink" else ():
            text.require(f"le({e[i]},last)")
        return text.minimising("completion", [last], [0], [1])
    return text.minimising(goal, e, dues, weights)


SLIPS = [("le(", "lt("), ("le(", "ge("), ("le(", "eq("), ("or(", "xor("), ("or(", "and(")]
SLIPS += [("ne(", "eq("), ("eq(", "le("), ("eq(", "ne("), ("add(", "sub("), ("add(", "mul(")]
SLIPS += [("imp(", "iff("), ("iff(", "imp("), ("not(", "abs("), ("max(", "min("), ("gt(", "lt(")]
SLIPS += [("(le,", "(lt,"), ("(eq,", "(le,"), ("<noOverlap>", '<noOverlap zeroIgnored="false">')]


def near_miss(text: str, random: Random) -> str:
    """Changes an operator, a number or a variable in a constraint, or drops the constraint."""
    lines = text.split("\n")
    k = random.randrange(lines.index("<constraints>") + 1, lines.index("</constraints>"))
    slips = [slip for slip in SLIPS if slip[0] in lines[k]]
    numbers = list(re.finditer(r"\d+", lines[k]))
    if slips and random.random() < 0.5:
        lines[k] = lines[k].replace(*random.choice(slips), 1)
    elif numbers and random.random() < 0.7:
        found = random.choice(numbers)
        number = max(int(found[0]) + random.choice([-9, -1, 1]), 0)
        lines[k] = f"{lines[k][: found.start()]}{number}{lines[k][found.end() :]}"
    else:
        del lines[k]
    return "\n".join(lines)


def small_schedule(random: Random) -> str:
    goal = random.choice(GOALS)
    if random.random() < 0.25:
        sides = random.sample(PROJECT_SIDES, random.randint(0, 2))
        return project(random, 6, random.choice(PROJECT_WAYS), sides, goal)
    sides = random.sample(SHOP_SIDES, random.randint(0, 2))
    form = (1, "lengths") if "blocking" in sides else (2, random.choice(SHOP_WAYS))
    return shop(random, 3, 2, *form, sides, goal, longest=random.choice([3, 9, 60]))
