"""What a run needs from the operating system: its processes, what they use, and cores.

The processes of a run are those of one POSIX session, whichever of them started which.
"""

import fcntl
import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

HAS_PROC = os.path.exists("/proc/self/statm")
MIB = 1 << 20


def members(session: int) -> list[int]:
    """The processes of a session, its leader aside."""
    names = os.listdir("/proc") if HAS_PROC else ps("-A", "-o", "pid=")
    found = []
    for pid in map(int, filter(str.isdigit, names)):
        with suppress(OSError):
            if pid != session and os.getsid(pid) == session:
                found.append(pid)
    return found


def resident_mib(pid: int) -> float:
    """0 for a process that has ended, even if nobody has waited for it yet."""
    try:
        if HAS_PROC:
            pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
            return pages * os.sysconf("SC_PAGE_SIZE") / MIB
        return int(ps("-o", "rss=", "-p", str(pid))[0]) / 1024
    except (OSError, IndexError):
        return 0.0


def cpu_seconds(pid: int) -> float:
    """With that of the children that it has waited for. 0 for a process that is gone."""
    try:
        if HAS_PROC:
            fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
            return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
        days, _, clock = ps("-o", "time=", "-p", str(pid))[0].rpartition("-")
        parts = enumerate(reversed(clock.split(":")))
        return 86400 * int(days or 0) + sum(float(part) * 60.0**place for place, part in parts)
    except (OSError, IndexError, ValueError):
        return 0.0


def ps(*options: str) -> list[str]:
    done = subprocess.run(["ps", *options], capture_output=True, text=True, start_new_session=True)
    return done.stdout.split()


def signal_members(session: int, number: int) -> None:
    for pid in members(session):
        with suppress(OSError):
            os.kill(pid, number)


def kill_members(session: int) -> None:
    """Kill again until none is left, since one may have forked in the meantime."""
    for _ in range(100):
        signal_members(session, signal.SIGKILL)
        if not any(map(resident_mib, members(session))):
            return
        time.sleep(0.01)


def usable_cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def pin_to_free_cores(count: int) -> list[int]:
    """Keep this process and its future children on `count` cores that no other run holds.

    A core is held by a lock on a file, until the process ends. That needs no coordinator, so
    it also works among the Dask workers, or the campaigns, that share a machine.
    Returns the cores; none, and no pinning, if too few are free or the system cannot pin.
    """
    if not hasattr(os, "sched_setaffinity"):
        return []
    held: dict[int, int] = {}
    for core in usable_cores():
        if (descriptor := lock_core(core)) is not None:
            held[core] = descriptor
        if len(held) == count:
            os.sched_setaffinity(0, held)
            return list(held)
    for descriptor in held.values():
        os.close(descriptor)
    return []


def lock_core(core: int) -> int | None:
    path = Path(tempfile.gettempdir(), f"xsolve-{os.getuid()}-core{core}.lock")
    try:
        descriptor = os.open(path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)
    except OSError:
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        return None
    return descriptor
