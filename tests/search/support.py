"""Small networks of disequalities, whose search can be followed by hand, and random instances."""

from dataclasses import replace
from itertools import combinations, product

from xsolve.engine.network import Network
from xsolve.flat.atoms import GE
from xsolve.flatten import flatten
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance
from xsolve.model.terms import Var
from xsolve.options import parse_options
from xsolve.posting import post
from xsolve.posting.problem import Problem
from xsolve.propagators.not_equal import NotEqual
from xsolve.search.aim import Aim, Probing
from xsolve.search.backtracking import Backtracking
from xsolve.search.context import Context
from xsolve.search.learning.learner import Learner
from xsolve.search.loop import Search
from xsolve.search.neighbourhoods import neighbourhoods_of
from xsolve.search.neighbourhoods.lns import Lns
from xsolve.search.strategy import build_brancher, build_companions, build_search
from xsolve.xcsp3.reader import read_instance


def disequalities(domains, pairs):
    """A pair of variables may be followed by the fact under which they differ."""
    network = Network()
    for values in domains:
        network.store.new_variable(Domain.of(values))
    true = (network.store.new_variable(Domain.between(0, 0)), GE, 0)
    for x, y, *condition in pairs:
        network.post(NotEqual(network.store, {2 * x: 1, 2 * y: -1}, 0, *condition or [true]))
    assert network.settle()
    variables = tuple(Var(i, f"v{i}", Domain.of(values)) for i, values in enumerate(domains))
    flat = replace(flatten(Instance(variables)), primary=list(range(len(domains))))
    problem = Problem(network, flat, None)
    return Context(problem, 0, False)


def search_of(context, in_order=True, **settings):
    """`in_order` gives every heuristic the same tree: that of the variables' own order."""
    options = parse_options({"lc": 0, **settings})
    brancher = build_brancher(context, options)
    if in_order:
        brancher.heuristic.prefer({i: context.n - i for i in range(context.n)})
    observers = build_companions(context, options, brancher)
    return Search(Backtracking(brancher, options, observers), Aim(context), options)


def tables_xml(n, size, tables, objective=""):
    constraints = "".join(
        f"<extension><list>{' '.join(f'x[{i}]' for i in scope)}</list><supports>"
        + "".join(f"({','.join(map(str, row))})" for row in rows)
        + "</supports></extension>"
        for scope, rows in tables
    )
    return (
        f'<instance format="XCSP3" type="{"COP" if objective else "CSP"}"><variables>'
        f'<array id="x" size="[{n}]">0..{size - 1}</array></variables>'
        f"<constraints>{constraints}</constraints>{objective}</instance>"
    )


def random_tables(rng, scopes, size, forbidden):
    tables = []
    for scope in scopes:
        rows = list(product(range(size), repeat=len(scope)))
        tables.append((scope, sorted(rng.sample(rows, len(rows) - forbidden))))
    return tables


def dense_tables(rng, n, size, forbidden):
    return random_tables(rng, combinations(range(n), 2), size, forbidden)


def table_solutions(n, size, tables):
    """By extending prefixes, with no propagation."""
    prefixes = [()]
    for i in range(n):
        prefixes = [(*prefix, v) for prefix in prefixes for v in range(size)]
        for scope, rows in tables:
            if max(scope) == i:
                allowed = set(rows)
                prefixes = [p for p in prefixes if tuple(p[x] for x in scope) in allowed]
    return prefixes


class Posted:
    """A network, and the learner that its searches share."""

    def __init__(self, text, options, enumerating=False):
        problem = post(flatten(read_instance(text)), options, Network())
        self.context = Context(problem, 0, enumerating)
        self.learner = Learner(problem.network)

    def search(self, options, aim=None):
        return build_search(self.context, options, self.learner, aim)

    def probing(self, options):
        return self.search(options, Probing(self.context, options))

    def lns(self, options, kind=Lns):
        return self.search(options, kind(self.context, options, neighbourhoods_of(self.context)))
