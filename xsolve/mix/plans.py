"""Which searches to run, for given options."""

from __future__ import annotations

from dataclasses import replace

from xsolve.mix.dealing import dealt
from xsolve.mix.plan import Plan
from xsolve.options import Options


def learning(options: Options, heur: str, **settings: object) -> Options:
    usual = {"lc": 0, "restarts": "luby", "cutoff": 50, "val": "cost", "abd": "exp"}
    return replace(options.suggest(heur=heur, **(usual | settings)), learn=True)


def mac(options: Options, heur: str, **settings: object) -> Options:
    return options.suggest(heur=heur, **({"abd": "exp"} | settings))


def plans_for(options: Options, optimising: bool, enumerating: bool, job: int) -> list[Plan]:
    """The searches of one job."""
    if enumerating or (options.heur != "auto" and job == 0):
        plans = [Plan(options)] if options.heur != "auto" else enumeration_mix(options)
        if options.lns and optimising:
            plans.append(Plan(options, local=True))
        if options.lp:
            plans = [relaxed(options, plans[:1] if enumerating else plans)]
        return plans + [walking(options, job)] * (options.ls and not enumerating)
    if options.heur != "auto":
        # The first job runs what was asked for, and the others the default mix.
        options, job = Options(jobs=options.jobs - 1, seed=options.seed), job - 1
    lp = relaxed(options, allowed(relaxed_mix(options, optimising), options))
    walker = [walking(options, job)]
    if options.lp:
        return [lp, *walker * options.ls]
    if options.ls and not options.learn:
        finisher = Plan(mac(options, "pick3", val="cost"), share=0.02)
        lns = [plan for plan in default_mix(options, optimising) if plan.local and options.lns]
        return [finisher, *allowed(lns, options), *walker]
    plans = allowed(default_mix(options, optimising) + structural_mix(options, optimising), options)
    plans += [lp] * ("lp" not in options.given)
    plans += walker * (options.ls or not (options.learn or "ls" in options.given))
    return dealt(plans, job, options.jobs) if options.jobs > 1 else plans


def allowed(plans: list[Plan], options: Options) -> list[Plan]:
    if "learn" in options.given:
        plans = [plan for plan in plans if plan.options.learn == options.learn]
    if not options.lns and ("lns" in options.given or options.learn):
        plans = [plan for plan in plans if not plan.local]
    return plans


def walking(options: Options, job: int) -> Plan:
    checking = Options(seed=options.seed + job, table=options.table, heur="dom/wdeg", val="cost")
    return Plan(replace(checking, ls=options.ls), share=2, walking=True)


def relaxed(options: Options, parts: list[Plan]) -> Plan:
    return Plan(replace(options, lp=True), parts=tuple(parts))


def relaxed_mix(options: Options, optimising: bool) -> list[Plan]:
    tree = mac(options, "dom/wdeg", val="cost", abd="none", lc=1, cutoff=200, factor=1.5)
    learner = learning(options, "vsids", abd="none")
    if not optimising:
        return [Plan(tree, share=0.5, fractional=True), Plan(learner)]
    return [Plan(tree, fractional=True), Plan(learner), Plan(learner, fractional=True, local=True)]


def enumeration_mix(options: Options) -> list[Plan]:
    """The arms share a network, whose nogoods keep each out of what another has enumerated."""
    if options.learn:
        return [Plan(learning(options, "vsids/dom", restarts="geo", cutoff=100))]
    return [
        Plan(mac(options, "pick3")),
        Plan(mac(options, "lex", lc=0, restarts="none")),
        Plan(mac(options, "cacd")),
    ]


def structural_mix(options: Options, optimising: bool) -> list[Plan]:
    if optimising:
        return []
    cliques = Plan(mac(options, "mxclq", lc=0, cutoff=1000, factor=1.5), share=0.3, structural=True)
    btd = Plan(mac(options, "dom/wdeg", btd=True, cutoff=100), share=2, structural=True)
    # A network that learns is sent other jobs' clauses, which would make BTD's records unsound.
    return [cliques, btd] if btd.options.btd and not options.learn else [cliques]


def default_mix(options: Options, optimising: bool) -> list[Plan]:
    """The arms differ on purpose: each wins on families where the others are lost."""
    plans = [
        Plan(mac(options, "pick3", val="cost"), share=0.8, primary_first=True),
        Plan(mac(options, "frba", val="greedy"), share=0.5),
        Plan(mac(options, "dom/wdeg", val="random", restarts="luby", cutoff=30), share=0.5),
        Plan(mac(options, "chs", val="max"), share=0.4, primary_first=True),
        Plan(learning(options, "vsids/dom", restarts="modes"), share=1.3),
        Plan(learning(options, "vsids", val="greedy", restarts="modes"), share=1.3),
        Plan(learning(options, "pick3", lc=1), share=0.8),
    ]
    if optimising:
        plans += [
            Plan(mac(options, "pick3", val="cost"), share=2, local=True, roaming=True),
            Plan(learning(options, "vsids/dom", val="greedy"), share=1.2, local=True, roaming=True),
            Plan(learning(options, "vsids", val="greedy"), share=0.2, probing=True),
            Plan(learning(options, "vsids", abd="none"), share=0.5, cores=True),
        ]
    else:
        plans.append(Plan(mac(options, "maxsd", val="density"), share=0.4))
    return plans
