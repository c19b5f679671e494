"""Finds automorphisms of a graph with coloured nodes and labelled edges.

Two nodes are each given a colour of their own, and both colourings are refined. The nodes whose
colours then differ are matched, and the others stay where they are. Colours are hashes, and the
search does not backtrack, so it may miss an automorphism; but it checks each one exactly. Source:
Darga, Sakallah and Markov, "Faster Symmetry Discovery Using Sparsity of Symmetries".
"""

from __future__ import annotations

import numpy as np

from xsolve.flat.atoms import Integers
from xsolve.util.halting import poll

MAX_DEPTH = 12  # of the nodes that get a colour of their own, in one search


class OutOfEffortError(Exception):
    pass


class ColouredGraph:
    def __init__(
        self, colours: Integers, tails: Integers, heads: Integers, labels: Integers, effort: int
    ) -> None:
        """Colours and labels are small numbers. Past the effort, it raises OutOfEffortError."""
        self.colours, self.tails, self.heads, self.labels = colours, tails, heads, labels
        self.effort_left = effort
        # Each edge in both directions, by the node that it leaves.
        sources = np.concatenate([tails, heads])
        order = np.argsort(sources, kind="stable")
        self._targets = np.concatenate([heads, tails])[order]
        self._factors = _mixed(np.concatenate([2 * labels, 2 * labels + 1])[order] + 1) | 1
        self.degrees = np.bincount(sources, minlength=len(colours))
        self._connected = np.flatnonzero(self.degrees)
        self._starts = (np.cumsum(self.degrees) - self.degrees)[self._connected]

    def refined(self, colours: Integers, node: int | None = None) -> Integers:
        """Nodes of one colour then have alike neighbours. The given node has its own colour."""
        colours = _mixed(colours.astype(np.int64) + 1)
        if node is not None:
            colours[node] += 1
        count = 0
        while (finer := int(np.count_nonzero(np.diff(np.sort(colours)))) + 1) > count:
            self.spend(2 * len(self._targets) + 10 * len(colours))
            sums = np.add.reduceat(colours[self._targets] * self._factors, self._starts)
            colours[self._connected] += sums
            colours, count = _mixed(colours), finer
        return colours

    def mapping(self, left: Integers, right: Integers) -> Integers | None:
        """An automorphism that should take each node to one with its `left` colour in `right`."""
        for _ in range(MAX_DEPTH):
            moved = np.flatnonzero(left != right)
            sources = moved[np.argsort(left[moved], kind="stable")]
            images = moved[np.argsort(right[moved], kind="stable")]
            if (left[sources] != right[images]).any():
                break
            permutation = np.arange(len(left))
            permutation[sources] = images
            if self._is_automorphism(permutation):
                return permutation
            # Some choice among nodes of one colour was wrong, or some node should have moved too.
            ordered = np.sort(left)
            alike = ordered.searchsorted(left[sources], "right") - ordered.searchsorted(
                left[sources]
            )
            if not (alike > 1).any():
                break
            k = (alike > 1).argmax()
            left, right = self.refined(left, sources[k]), self.refined(right, images[k])
        return None

    def _is_automorphism(self, permutation: Integers) -> bool:
        moved = permutation != np.arange(len(permutation))
        touched = moved[self.tails] | moved[self.heads]
        tails, heads, labels = self.tails[touched], self.heads[touched], self.labels[touched]
        self.spend(2 * len(self.tails) + 100 * len(tails))
        edges = np.stack([tails, heads, labels])
        images = np.stack([permutation[tails], permutation[heads], labels])
        keeps_edges = (edges[:, np.lexsort(edges)] == images[:, np.lexsort(images)]).all()
        return bool(keeps_edges and (self.colours[permutation] == self.colours).all())

    def spend(self, effort: int) -> None:
        poll()
        self.effort_left -= effort + 10_000
        if self.effort_left < 0:
            raise OutOfEffortError


def _mixed(numbers: Integers) -> Integers:
    """The products wrap around."""
    numbers = (numbers ^ numbers >> 31) * np.int64(0x5851F42D4C957F2D)
    return (numbers ^ numbers >> 29) * 0x2545F4914F6CDD1D
