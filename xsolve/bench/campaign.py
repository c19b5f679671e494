"""Plan a campaign, and carry out the runs that its results file still lacks."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path

from xsolve.bench.errors import BenchError
from xsolve.bench.instances import find_instances
from xsolve.bench.launch import launch
from xsolve.bench.processes import usable_cores
from xsolve.bench.progress import CampaignProgress, show_skipped
from xsolve.bench.rehearsal import one_of_each, rehearse
from xsolve.bench.results import ResultsFile, Run, require_one_setting
from xsolve.bench.solvers import Configuration, check_failure_limit
from xsolve.util.overwriting import refuse_overwriting


@dataclass(frozen=True)
class Campaign:
    paths: Sequence[Path]
    configurations: Sequence[Configuration]
    time_limit: float
    memory_limit: int = 8192  # MiB
    seeds: int = 1
    cores: int = 1
    check: bool = True
    cpu_limit: float | None = None
    failure_limit: int | None = None

    def plan(self) -> list[Run]:
        """Configurations vary fastest, so that an unfinished campaign can be scored."""
        for name, count in Counter(c.name for c in self.configurations).items():
            if count > 1:
                raise BenchError(f"two configurations are named {name}")
        for configuration in self.configurations:
            check_failure_limit(configuration, self.failure_limit)
        skipped: list[Path] = []
        instances = find_instances(self.paths, skipped.append)
        show_skipped(skipped)
        return [
            Run(
                instance=instance.name,
                digest=instance.digest,
                config=configuration.name,
                seed=seed,
                command=configuration.command,
                time_limit=self.time_limit,
                memory_limit=self.memory_limit,
                cores=self.cores,
                path=str(instance.path),
                cpu_limit=self.cpu_limit,
                failure_limit=self.failure_limit,
            )
            for seed in range(self.seeds)
            for instance in instances
            for configuration in self.configurations
        ]


def run_campaign(
    campaign: Campaign, out: Path, jobs: int | None = None, scheduler: str | None = None
) -> list[Run]:
    """Start or resume a campaign, here or on a Dask cluster, and return its runs."""
    planned = campaign.plan()
    instances = {*campaign.paths, *(run.path for run in planned)}
    refuse_overwriting("out", out, {"an instance": instances})
    with ResultsFile(out) as results:
        require_one_setting(results.runs + planned)
        planned = under_stored_names(planned, results.runs)
        done = {run.key for run in results.runs}
        missing = [run for run in planned if run.key not in done]
        with CampaignProgress(len(planned), len(planned) - len(missing)) as progress:

            def record(run: Run) -> None:
                results.append(run)
                progress.show(run)

            if missing and scheduler:
                from xsolve.bench.cluster import run_on_cluster

                run_on_cluster(missing, campaign.check, scheduler, record)
            elif missing:
                jobs = jobs or max(len(usable_cores()) // campaign.cores, 1)
                run_locally(missing, campaign.check, jobs, record)
        finished = {run.key: run for run in results.runs}
    return [finished[run.key] for run in planned]


def under_stored_names(planned: list[Run], stored: list[Run]) -> list[Run]:
    """A file keeps the name that it has in the results, which may include a suffix in capitals."""
    names = {(Path(run.path).name, run.digest): run.instance for run in stored}
    return [
        replace(run, instance=names.get((Path(run.path).name, run.digest), run.instance))
        for run in planned
    ]


def run_locally(runs: list[Run], check: bool, jobs: int, record: Callable[[Run], None]) -> None:
    stop = threading.Event()

    # Runs are recorded off the main thread, where Ctrl-C cannot come between result and write.
    def carry_out(run: Run) -> None:
        if finished := launch(run, check, stop.is_set):
            record(finished)

    pool = ThreadPoolExecutor(jobs)
    try:
        for run in one_of_each(runs):
            pool.submit(rehearse, run, stop.is_set).result()
        for future in as_completed([pool.submit(carry_out, run) for run in runs]):
            future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()
