"""Finds a large clique of a graph, by branch and bound with a greedy colouring as the bound.

Source: Tomita and Seki, "An Efficient Branch-and-Bound Algorithm for Finding a Maximum Clique".
"""

from __future__ import annotations

from collections.abc import Sequence

from xsolve.util.halting import poll


def largest_clique(neighbours: Sequence[int], steps: int) -> list[int]:
    """`neighbours` has a bitset for each node. The clique is a maximum one if the steps suffice."""
    best: list[int] = []
    clique: list[int] = []
    everyone = (1 << len(neighbours)) - 1
    # For each member and one more: the candidates, and those to try with their colours.
    stack = [(everyone, _coloured(everyone, neighbours))]
    while stack and steps > 0:
        poll()
        candidates, untried = stack.pop()
        del clique[len(stack) :]
        if not untried or len(clique) + untried[-1][1] <= len(best):
            continue
        node, _ = untried.pop()
        stack.append((candidates & ~(1 << node), untried))
        clique.append(node)
        if len(clique) > len(best):
            best = clique.copy()
        candidates &= neighbours[node]
        stack.append((candidates, _coloured(candidates, neighbours)))
        steps -= 1 + len(stack[-1][1])
    return best


def _coloured(nodes: int, neighbours: Sequence[int]) -> list[tuple[int, int]]:
    """Each node with its colour, counted from 1, in increasing order of colours."""
    found, colour = [], 0
    while nodes:
        free, colour = nodes, colour + 1
        while free:
            lowest = free & -free
            node = lowest.bit_length() - 1
            found.append((node, colour))
            nodes ^= lowest
            free &= ~(neighbours[node] | lowest)
    return found
