"""Members that search neighbourhoods of a solution, on a network of the whole model."""

from __future__ import annotations

from collections.abc import Sequence

from xsolve.portfolio.member import Member
from xsolve.portfolio.members.tree import SearchMember
from xsolve.portfolio.networks import Lane, NetworkKind
from xsolve.search.aim import Aim
from xsolve.search.strategy import learning, mac


class LnsMember(SearchMember):
    """It looks only for better solutions, and shares the network of a tree search."""

    label = "lns"
    dives = False
    techniques = frozenset({"lns"})

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        return []  # it runs only beside a named heuristic

    def is_ready(self, spent: int) -> bool:
        return self.shared.best is not None

    def aim(self) -> Aim:
        # Imported here so that other searches start sooner.
        from xsolve.search.neighbourhoods import neighbourhoods_of
        from xsolve.search.neighbourhoods.lns import Lns
        from xsolve.search.neighbourhoods.roaming import Roaming

        kind = Roaming if self.network.kind.allows_worse else Lns
        return kind(self.context, self.options, neighbourhoods_of(self.context))


class RoamingLnsMember(LnsMember):
    """It also moves to solutions that are no better, so its network must allow them."""

    label = "lns roam"

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        if not lane.setting.optimising:
            return []
        options = lane.setting.options
        searches = [
            (mac(options, "pick3", val="cost"), 2),
            (learning(options, "vsids/dom", val="greedy"), 1.2),
        ]
        return [
            cls(lane, each, share, NetworkKind("roaming", each.learn, allows_worse=True))
            for each, share in searches
        ]
