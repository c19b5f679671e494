import random
from itertools import combinations

import networkx as nx
import pytest

from xsolve.structure.decomposition import decompose
from xsolve.structure.features import decomposition_features, graph_features
from xsolve.structure.levels import decompose_by_levels
from xsolve.structure.minfill import MAX_VARIABLES, EliminationGraph


def random_network(seed):
    """Often disconnected, with empty and unary scopes, repeats, and rows of several words."""
    rng = random.Random(seed)
    n = rng.choice([1, 2, 5, 12, 25, 64, 70]) if seed % 10 else 130
    arities = rng.choices([0, 1, 2, 3, 9], [1, 1, 20, 5, 1], k=rng.randint(0, n + 20))
    return n, [rng.choices(range(n), k=arity) for arity in arities]


def primal(n, scopes):
    graph = nx.empty_graph(n)
    for scope in scopes:
        graph.add_edges_from(combinations(set(scope), 2))
    return graph


def plain_min_fill(graph):
    """The order, and the triangulated graph."""
    chordal, left, order = graph.copy(), {x: set(graph[x]) for x in graph}, []

    def missing(x):
        return [(y, z) for y, z in combinations(left[x], 2) if z not in left[y]]

    while left:
        x = min(left, key=lambda x: (len(missing(x)), len(left[x]), x))
        chordal.add_edges_from(missing(x))
        neighbours = left.pop(x)
        for y in neighbours:
            left[y] = (left[y] | neighbours) - {x, y}
        order.append(x)
    return order, chordal


def assert_valid(tree, n, scopes):
    clusters = [set(cluster) for cluster in tree.clusters]
    forest = nx.empty_graph(len(clusters))
    for child, parent in enumerate(tree.parents):
        assert parent < child
        assert tree.clusters[child] == sorted(clusters[child])
        shared = clusters[child] & clusters[parent] if parent >= 0 else set()
        assert tree.separators[child] == sorted(shared)
        if parent >= 0:
            assert shared
            assert child in tree.children()[parent]
            forest.add_edge(child, parent)
    for scope in scopes:
        assert any(cluster.issuperset(scope) for cluster in clusters)
    for x in range(n):
        holders = [c for c, cluster in enumerate(clusters) if x in cluster]
        assert nx.is_tree(forest.subgraph(holders))
        assert tree.cliques_per_variable[x] == len(holders)
    assert not any(a <= b or b <= a for a, b in combinations(clusters, 2))


@pytest.mark.parametrize("seed", range(60))
def test_clusters_are_the_maximal_cliques_of_min_fill(seed):
    n, scopes = random_network(seed)
    order, chordal = plain_min_fill(primal(n, scopes))
    assert EliminationGraph(n, scopes, 10**9).min_fill_order() == order
    tree = decompose(n, scopes)
    assert not tree.fallback
    assert sorted(tree.clusters) == sorted(map(sorted, nx.find_cliques(chordal)))
    assert tree.parents.count(-1) == nx.number_connected_components(chordal)
    assert_valid(tree, n, scopes)


def test_fallbacks_are_valid_and_named():
    notes = ""
    for seed in range(30):
        n, scopes = random_network(seed)
        for work, size in [(0, 10**6), (1500, 10**6), (10**6, 40), (0, 0)]:
            tree = decompose(n, scopes, work, size)
            assert_valid(tree, n, scopes)
            notes += tree.fallback
    for words in ["breadth-first", "smallest degree", "one cluster"]:
        assert words in notes


@pytest.mark.parametrize("seed", range(20))
def test_features_match_their_definitions(seed):
    n, scopes = random_network(seed)
    graph, features = primal(n, scopes), graph_features(n, scopes)
    assert not features.estimated
    assert features.edges == graph.number_of_edges()
    assert features.density == pytest.approx(nx.density(graph))
    assert features.clustering == pytest.approx(nx.average_clustering(graph))

    tree = decompose(n, scopes)
    pairs = combinations(range(len(tree.clusters)), 2)
    apart = [
        set(tree.clusters[a]).isdisjoint(tree.clusters[b]) for a, b in pairs if tree.parents[b] != a
    ]
    measures = decomposition_features(tree)
    assert measures.interacting_pairs == apart.count(False)
    assert measures.cir == (pytest.approx(sum(apart) / len(apart)) if apart else None)


def test_estimates_are_close_and_say_so():
    rng = random.Random(1)
    n, scopes = 1000, [rng.sample(range(1000), 3) for _ in range(700)]
    exact, rough = graph_features(n, scopes), graph_features(n, scopes, budget=0)
    assert rough.estimated
    assert rough.edges == exact.edges
    assert rough.clustering == pytest.approx(exact.clustering, abs=0.05)
    tree = decompose(n, scopes)
    exact, rough = decomposition_features(tree), decomposition_features(tree, budget=10**6)
    assert rough.estimated and not exact.estimated
    assert rough.cir == pytest.approx(exact.cir, abs=0.03)


def test_wide_scopes_need_no_fallback():
    tree = decompose(10_000, [range(6000), range(4000, 10_000), [0, 5000]])
    assert not tree.fallback
    assert sorted(map(len, tree.clusters)) == [6000, 6000]
    assert tree.separators[1] == list(range(4000, 6000))


def test_a_tree_too_large_for_the_matrix_keeps_width_one():
    n = MAX_VARIABLES + 1
    tree = decompose(n, [(x, x // 3) for x in range(1, n)])
    assert "breadth-first" in tree.fallback
    assert (tree.width, len(tree.clusters)) == (1, n - 1)


def test_no_variables():
    tree = decompose(0, [])
    assert tree.clusters == []
    assert decomposition_features(tree).cir is None
    assert graph_features(0, []).edges == 0


def test_a_variable_out_of_range_is_refused():
    with pytest.raises(ValueError, match="outside"):
        decompose(2, [(0, 2)])


def plain_h5(graph, first, most):
    """Level by level, looking for components after each."""
    clusters, pending = [], [(set(), set(first), nx.node_connected_component(graph, first[0]))]
    for cluster, level, rest in pending:
        children = []
        while level:
            cluster, rest = cluster | level, rest - level
            for part in list(nx.connected_components(graph.subgraph(rest))):
                separator = nx.node_boundary(graph, part)
                if len(separator) <= most and separator != cluster:
                    children.append((separator, nx.node_boundary(graph, separator, part), part))
                    rest = rest - part
            level = nx.node_boundary(graph, level, rest)
        clusters.append(sorted(cluster))
        pending += children
    return sorted(clusters)


@pytest.mark.parametrize("seed", range(60))
def test_levels_give_a_decomposition_with_bounded_separators(seed):
    n, scopes = random_network(seed)
    most = [0, 1, 2, 4, 50][seed % 5]
    tree = decompose_by_levels(n, scopes, most)
    assert_valid(tree, n, scopes)
    assert max(map(len, tree.separators)) <= most


@pytest.mark.parametrize("seed", range(20))
def test_levels_give_the_clusters_of_h5(seed):
    # The scope holds the variable of highest degree, and is the first clique.
    graph, first = nx.connected_watts_strogatz_graph(60, 4, 0.05, seed=seed), [0, *range(60, 80)]
    scopes = [first, *graph.edges]
    tree = decompose_by_levels(80, scopes, 2 + seed % 5)
    assert sorted(tree.clusters) == plain_h5(primal(80, scopes), first, 2 + seed % 5)
