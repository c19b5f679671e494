"""mxClq: the variables in most maximal cliques of a MinFill triangulation, then dom/wdeg.

The graph is that of the instance's constraints, so auxiliary variables are in no clique and come
last. Source: Schoenbeck, Choueiry, Paparrizou and Bessiere, "A Structure-Based Variable Ordering
Heuristic for CSPs Inspired by Visualization", section 4.1.
"""

from xsolve.options import Options
from xsolve.search.context import Context
from xsolve.search.heuristics.wdeg import WeightedDegree


def most_cliques(context: Context, options: Options) -> WeightedDegree:
    # Imported here so that the other heuristics start sooner.
    from xsolve.structure.admission import surveyed_tree
    from xsolve.structure.decomposition import decompose
    from xsolve.structure.scopes import scopes_of

    problem = context.problem
    instance = problem.instance
    tree = surveyed_tree(problem.flat) or decompose(len(instance.variables), scopes_of(instance))
    note = f"mxclq: the graph is too large, so it uses {tree.fallback}"
    if tree.fallback and note not in problem.notes:
        problem.notes.append(note)
    heuristic = WeightedDegree(context, options, by_size=True)
    cliques = tree.cliques_per_variable
    heuristic.prefer({i: cliques[x.index] for i, x in enumerate(problem.flat.declared)})
    return heuristic
