"""Test the claims of the papers, as in docs/claims.md, and print a verdict on each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from scripts.compare.papers.claims import ACE_COMMANDS, CLAIMS, COMMANDS, TOPICS, Claim
from scripts.compare.papers.measures import estimate
from xsolve.bench.campaign import Campaign, run_campaign
from xsolve.bench.errors import BenchError
from xsolve.bench.instances import find_instances, sense_of, unpack
from xsolve.bench.results import OPTIMUM, SATISFIABLE, Run, read_results
from xsolve.bench.solvers import parse_configuration
from xsolve.bench.trials import Trial, compare
from xsolve.errors import InstanceError
from xsolve.util.text import printable

#: The solutions of a long descent.
LONG = 100
#: Of the names of ACE's configurations.
ACE = "ace-"

Row = list[str]


def group_instances(folders: tuple[Path, ...], every: int) -> dict[str, list[Path]]:
    """The families of the mxClq paper go by name, and count for no other claim."""
    groups: dict[str, list[Path]] = {}
    for instance in find_instances(folders):
        if re.match(r"fpga-", instance.name):
            group = "fpga"
        elif re.fullmatch(r"mug\d+-\d+-3", instance.name):
            group = "mug-3"
        elif re.match(r"mug\d|e0ddr\d|enddr\d", instance.name):
            continue
        else:
            with TemporaryDirectory() as folder:
                group = "CSP" if sense_of(unpack(instance.path, Path(folder))) == "csp" else "COP"
        groups.setdefault(group, []).append(instance.path)
    return {group: paths[::every] for group, paths in groups.items()}


@dataclass
class Runner:
    groups: dict[str, list[Path]]
    time: float
    seeds: int
    out: Path
    jobs: int
    faults: set[str] = field(default_factory=set)

    def campaign(self, claim: Claim, prefix: str = "") -> Campaign:
        commands = ACE_COMMANDS if prefix else COMMANDS
        configurations = [parse_configuration(f"{prefix}{c}={commands[c]}") for c in claim.configs]
        seeds = self.seeds if claim.randomised else 1
        return Campaign(self.groups[claim.group], configurations, self.time, seeds=seeds)

    def costs(self, claims: Sequence[Claim], ace: bool) -> Iterator[str]:
        """For each topic, the runs that neither the results nor an earlier topic have."""
        known = {run.key for run in read_results([self.out])} if self.out.exists() else set()
        topics: dict[str, list[Campaign]] = {}
        for claim in claims:
            topics.setdefault(claim.topic, []).append(self.campaign(claim))
        for claim in filter(None, map(control_of, claims if ace else ())):
            both = [self.campaign(claim), self.campaign(claim, ACE)]
            topics.setdefault(f"{claim.topic} on ACE, if not shown", []).extend(both)
        before = len(known)
        for topic, campaigns in topics.items():
            new = {run.key for campaign in campaigns for run in campaign.plan()} - known
            known |= new
            yield self.cost(topic, len(new))
        yield self.cost("in all", len(known) - before)

    def cost(self, topic: str, runs: int) -> str:
        return f"{topic}: {runs} runs, at most {runs * self.time / 60:.1f} core-minutes"

    def trials(self, claim: Claim, prefix: str) -> list[Trial]:
        runs = run_campaign(self.campaign(claim, prefix), self.out, self.jobs)
        comparison = compare([as_proved(run) for run in runs])
        troubles = [(fault.kind, fault.run) for fault in comparison.faults]
        troubles += [("crash", run) for run in runs if run.end == "crash"]
        self.faults |= {f"{kind}: {run.config}, {run.instance}" for kind, run in troubles}
        # A crash says nothing about a strategy.
        return [t for t in comparison.trials if all(run.end != "crash" for run in t.runs.values())]

    def rows(self, claim: Claim, prefix: str = "") -> list[Row]:
        """The first is on all the instances."""
        trials = self.trials(claim, prefix)
        config, baseline = prefix + claim.config, prefix + claim.baseline
        parts = {"": trials}
        if claim.by_descent:
            lengths = [(trial, len(trial.runs[baseline].bounds)) for trial in trials]
            parts[f", plain descents of {LONG} or more"] = [t for t, n in lengths if n >= LONG]
            parts[", shorter ones"] = [t for t, n in lengths if n < LONG]
        rows = []
        for label, part in parts.items():
            if part:
                found = estimate(part, claim.measure, config, baseline)
                text = ("In ACE: " if prefix else "") + claim.text + label
                verdict = found.verdict(claim.sign, 0 if label else claim.size)
                rows.append([text, "" if label else claim.paper, str(found), verdict])
        return rows

    def table(self, claims: Sequence[Claim], ace: bool) -> Iterator[Row]:
        for claim in claims:
            rows = self.rows(claim)
            yield from rows
            if ace and rows and rows[0][-1] != "shown" and (control := control_of(claim)):
                yield from self.rows(control) if control is not claim else ()
                yield from self.rows(control, ACE)


def control_of(claim: Claim) -> Claim | None:
    """What ACE can test of a claim."""
    control = claim.stand_in or claim
    return control if ACE_COMMANDS.keys() >= set(control.configs) else None


def as_proved(run: Run) -> Run:
    """ACE never goes back for the costs that a static step skips, yet it claims an optimum."""
    unproved = run.config == f"{ACE}step" and run.status == OPTIMUM
    return replace(run, status=SATISFIABLE) if unproved else run


@click.command(context_settings={"show_default": True})
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--time", default=20.0, type=click.FloatRange(0.1, 1e6), help="Seconds for each run.")
@click.option(
    "-o",
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The results file. Runs found there are not repeated.",
)
@click.option(
    "--claim",
    "topics",
    multiple=True,
    type=click.Choice(TOPICS),
    help="Only this. Repeat it for more.",
)
@click.option(
    "--seeds", default=3, type=click.IntRange(min=1), help="For searches that draw at random."
)
@click.option(
    "--every", default=1, type=click.IntRange(min=1), help="Take one instance in so many."
)
@click.option(
    "--ace", is_flag=True, help="Test on ACE too each claim that is not shown, if it can."
)
@click.option("--plan", is_flag=True, help="Print the worst-case cost, and run nothing.")
@click.option("--jobs", default=1, type=click.IntRange(min=1), help="Runs at once.")
def main(
    folders: tuple[Path, ...],
    time: float,
    out: Path,
    topics: tuple[str, ...],
    seeds: int,
    every: int,
    ace: bool,
    plan: bool,
    jobs: int,
) -> None:
    """Run the instances in FOLDERS, and print a Markdown table with a line for each claim."""
    try:
        runner = Runner(group_instances(folders, every), time, seeds, out, jobs)
        claims = [c for c in CLAIMS if c.topic in (topics or TOPICS) and c.group in runner.groups]
        if not claims:
            raise click.UsageError("no instance suits these claims")
        for line in runner.costs(claims, ace):
            click.echo(line, err=not plan)
        if plan:
            return
        rows = list(runner.table(claims, ace))
    except (BenchError, InstanceError, OSError) as error:
        raise click.ClickException(printable(str(error))) from None
    heading = ["Claim", "Paper", f"Difference at {time:g} s [95% interval]", "Verdict"]
    for row in [heading, ["---"] * 4, *rows]:
        click.echo(f"| {' | '.join(row)} |")
    if runner.faults:
        raise click.ClickException("\n".join(map(printable, sorted(runner.faults))))


if __name__ == "__main__":
    main()
