"""Times each heuristic of docs/examples/ beside its compiled twin, on the same search tree."""

import statistics
import time
from pathlib import Path

import click

import xsolve

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
TWINS = {"dom/wdeg": "dom_wdeg.py", "chs": "chs.py", "frba": "frba.py"}


def measure(instance: Path, heur: str | Path, failures: int) -> tuple[float, int]:
    """Processor seconds and nodes."""
    started = time.process_time()
    result = xsolve.solve(instance, heur=heur, max_failures=failures)
    return time.process_time() - started, int(result.statistics["nodes"])


@click.command(help=__doc__)
@click.argument("instances", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--seconds", default=0.3, show_default=True, help="Of search, for the compiled twin.")
def main(instances: tuple[Path, ...], seconds: float) -> None:
    ratios: dict[str, list[float]] = {name: [] for name in TWINS}
    for instance in instances:
        # Reading and posting are the same for all, and would flatter the ratios.
        setup = min(measure(instance, "lex", 1)[0] for _ in range(2))
        trial = xsolve.solve(instance, heur="dom/wdeg", cpu_time=setup + seconds)
        failures = int(trial.statistics["failures"])
        if trial.complete or failures == 0:
            click.echo(f"{instance.name:40} skipped: solved already, or no failure yet")
            continue
        for name, file in TWINS.items():
            compiled, nodes = measure(instance, name, failures)
            python, same_nodes = measure(instance, EXAMPLES / file, failures)
            if nodes != same_nodes:
                raise click.ClickException(f"{instance}: {name} and {file} search different trees")
            ratios[name].append((python - setup) / (compiled - setup))
            click.echo(
                f"{instance.name:40} {name:9} {nodes:9,} nodes {compiled - setup:6.2f} s compiled"
                f" {python - setup:6.2f} s in Python {ratios[name][-1]:5.1f} times"
            )
    for name, each in ratios.items():
        click.echo(f"{name}: median {statistics.median(each):.1f}, worst {max(each):.1f}")


if __name__ == "__main__":
    main()
