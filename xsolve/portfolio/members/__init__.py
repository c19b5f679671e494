"""The registry of members, and which of them run for given options."""

from __future__ import annotations

from dataclasses import replace

from xsolve.options import Options
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.bounding import CoreMember, ProbingMember
from xsolve.portfolio.members.components import ComponentMember
from xsolve.portfolio.members.costs import AssignmentBoundMember, RussianDollMember
from xsolve.portfolio.members.fragments import FragmentMember
from xsolve.portfolio.members.lns import LnsMember, RoamingLnsMember
from xsolve.portfolio.members.local_search import LocalSearchMember
from xsolve.portfolio.members.orders import OrderMember
from xsolve.portfolio.members.relaxation import RelaxationMember
from xsolve.portfolio.members.schedules import ScheduleMember
from xsolve.portfolio.members.structural import StructuralMember
from xsolve.portfolio.members.symmetry import SymmetryMember
from xsolve.portfolio.members.tree import CountingMember, TreeMember
from xsolve.portfolio.members.workloads import (
    SequenceBoundMember,
    StrengthenedMember,
    WorkloadMember,
)
from xsolve.portfolio.networks import Lane, Setting
from xsolve.portfolio.scheduler import Scheduler
from xsolve.search.strategy import learning, mac

#: The default portfolio. The first member that the options allow takes the first turn.
MEMBERS: list[type[Member]] = [
    TreeMember,
    CountingMember,
    RoamingLnsMember,
    FragmentMember,
    ComponentMember,
    ProbingMember,
    CoreMember,
    StructuralMember,
    RelaxationMember,
    WorkloadMember,
    SequenceBoundMember,
    StrengthenedMember,
    LocalSearchMember,
    OrderMember,
    RussianDollMember,
    AssignmentBoundMember,
    SymmetryMember,
    ScheduleMember,
]


def schedulers_for(setting: Setting, n_jobs: int) -> list[Scheduler]:
    """Their threads add up to the number of jobs."""
    options, enumerating = setting.options, setting.shared.enumerating
    if enumerating and n_jobs > 1:
        # Imported here so that one job starts sooner.
        from xsolve.portfolio.members.cubes import CubeQueue

        queue, searches = CubeQueue(), _enumerating(options)
        return [Scheduler([queue.members(Lane(setting, n), searches)]) for n in range(n_jobs)]
    if options.heur == "auto" and not enumerating:
        first = [default_members(Lane(setting, n)) for n in range(n_jobs)]
    else:
        first = [_named_members(Lane(setting))]
    first[0][0].is_alone = n_jobs == 1 and len(first[0]) == 1
    if len(first) == n_jobs:
        return [Scheduler(first)]
    # The first job runs what was asked for, and the others the default portfolio.
    plain = replace(setting, options=Options(seed=options.seed + 1))
    return [
        Scheduler(first),
        Scheduler([default_members(Lane(plain, n)) for n in range(n_jobs - 1)]),
    ]


def default_members(lane: Lane) -> list[Member]:
    options = lane.setting.options
    members = [member for kind in MEMBERS for member in kind.variants(lane)]
    allowed = [member for member in members if _allows(options, member.techniques)]
    if options.ls and not (options.learn or options.lp):
        # Local search proves nothing, so a little MAC keeps the portfolio complete.
        return [TreeMember(lane, mac(options, "pick3", val="cost"), 0.02), *allowed]
    return allowed


def _allows(options: Options, techniques: frozenset[str]) -> bool:
    """--no-X drops the members that use X. --learn, --ls and --lp each keep only their own."""
    if any(name in options.given and not getattr(options, name) for name in techniques):
        return False
    if "ls" in techniques:
        return options.ls or not (options.learn or options.lp)
    if options.learn and ("learn" not in techniques or ("lns" in techniques and not options.lns)):
        return False
    if options.lp:
        return "lp" in techniques
    if options.ls and not options.learn:
        return options.lns and "lns" in techniques and "lp" not in techniques
    return True


def _named_members(lane: Lane) -> list[Member]:
    """For a named heuristic, and for enumeration."""
    setting = lane.setting
    options, enumerating = setting.options, setting.shared.enumerating
    searches = _enumerating(options) if enumerating else [options]
    with_lns = options.lns and setting.optimising
    members: list[Member]
    if options.lp:
        members = [*RelaxationMember.named(lane, searches[0], with_lns)]
    else:
        members = [TreeMember(lane, each) for each in searches]
        members += [LnsMember(lane, options)] if with_lns else []
    if options.ls and not enumerating:
        members += LocalSearchMember.variants(lane)
    return members


def _enumerating(options: Options) -> list[Options]:
    """The searches share a network, whose nogoods keep each out of what another has enumerated."""
    if options.heur != "auto":
        return [options]
    if options.learn:
        return [learning(options, "vsids/dom", restarts="geo", cutoff=100)]
    return [mac(options, "pick3"), mac(options, "lex", lc=0, restarts="none"), mac(options, "cacd")]
