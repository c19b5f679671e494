"""Carry out runs on the workers of a Dask scheduler: one run per worker thread."""

import logging
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace

from xsolve.bench.errors import BenchError
from xsolve.bench.launch import launch
from xsolve.bench.results import Run

try:
    import distributed
except ImportError:
    raise BenchError(
        '--scheduler needs Dask: in xsolve\'s folder, pip install ".[cluster]"'
    ) from None


def run_on_cluster(
    runs: list[Run], check: bool, address: str, record: Callable[[Run], None]
) -> None:
    """Dask itself starts again, elsewhere, the runs of a worker that dies."""
    # Its tracebacks would only repeat the errors that are raised here.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # A client that is given a malformed address takes a minute to give up.
        distributed.comm.get_address_host_port(address, strict=False)
        client = distributed.Client(address, set_as_default=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise BenchError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        pending = {
            client.submit(launch_on_worker, run, check, pure=False, priority=-rank): run
            for rank, run in enumerate(runs)
        }
        for future in distributed.as_completed(pending, loop=client.loop):
            run = pending.pop(future)
            try:
                record(future.result())
            except distributed.KilledWorker:
                record(replace(run, end="crash", note="every worker that took this run died"))
            except (CancelledError, OSError) as error:
                cause = str(error).partition("\n")[0]
                raise BenchError(f"the cluster failed (run again to resume): {cause}") from None
            # Or Dask would compute it again when the worker that holds the result dies.
            future.release()


def launch_on_worker(run: Run, check: bool) -> Run:
    worker = distributed.get_worker()
    key = worker.get_current_task()

    # Dask cannot interrupt a task. It only marks those of a client that has gone.
    def cancelled() -> bool:
        task = worker.state.tasks.get(key)
        closing = worker.status.name in ("closing", "closed")  # as when the scheduler dies
        return closing or task is None or task.state == "cancelled"

    if finished := launch(run, check, cancelled):
        return finished
    raise distributed.Reschedule  # No result: if the run is wanted again, it starts afresh.
