"""No command gives a traceback, or a misleading exit status, when its output cannot be written."""

import os

import pytest

from tests.cli.running import queens, start
from xsolve.bench.results import HEADER, Run

SOLUTION = "<instantiation><list>q[]</list><values>{}</values></instantiation>"
FILES = {
    "q.xml": queens(4),
    "right": SOLUTION.format("1 3 0 2"),
    "wrong": SOLUTION.format("0 1 2 3"),
    "results": (HEADER + Run("q", "digest", "c", 0, "c", 1, 1, 1).to_line()).decode(),
}
#: Each with its exit status on a closed pipe, and on a full disk.
COMMANDS = [
    ("check q.xml right", 0, 2),
    ("check q.xml wrong", 1, 2),
    ("info q.xml", 0, 1),
    ("bench score results", 0, 2),
    ("--help", 0, 1),
]


def run(folder, words, output):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    with start(*(folder / w if w in FILES else w for w in words.split()), stdout=output) as process:
        complaint = process.stderr.read()
    return process.returncode, complaint


@pytest.mark.parametrize(("words", "status"), [row[:2] for row in COMMANDS])
def test_a_closed_pipe_changes_no_exit_status(tmp_path, words, status):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        assert run(tmp_path, words, pipe) == (status, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs /dev/full")
@pytest.mark.parametrize(("words", "status"), [row[::2] for row in COMMANDS])
def test_a_full_disk_is_named(tmp_path, words, status):
    with open("/dev/full", "w") as full:
        outcome = run(tmp_path, words, full)
    assert outcome == (status, "xsolve: standard output: No space left on device\n")
