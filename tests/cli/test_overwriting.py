"""No output option overwrites an input."""

import os
import resource

import pytest

import xsolve as api
from tests.cli.running import queens, start, xsolve
from xsolve.bench.results import HEADER
from xsolve.util.overwriting import refuse_overwriting, write_whole


@pytest.fixture
def instance(tmp_path):
    path = tmp_path / "q.xml"
    path.write_text(queens(4))
    yield path
    assert path.read_text() == queens(4)


def test_any_name_of_a_file_is_that_file(instance, tmp_path):
    (tmp_path / "soft").symlink_to(instance)
    (tmp_path / "folder").symlink_to(tmp_path)
    os.link(instance, tmp_path / "hard")
    names = [instance, *(f"{tmp_path}/{name}" for name in ("soft", "hard", "folder/./q.xml"))]
    with instance.open("rb") as stream:
        for source in [*names, stream]:
            for output in names:
                with pytest.raises(ValueError, match="would overwrite the instance"):
                    api.solve(source, write_order=output)
    with pytest.raises(ValueError, match="would overwrite the instance"):
        api.solutions(instance, write_order=instance)


def test_other_files_are_written(instance, tmp_path):
    copy = tmp_path / "copy.xml"
    for source in (instance, queens(4), queens(4).encode()):
        copy.write_text(queens(4))
        api.solve(source, write_order=copy)
        assert copy.read_text().startswith("xsolve-order")
    refuse_overwriting("report", os.devnull, {"the order": [os.devnull]})


@pytest.mark.parametrize(
    "words",
    [
        "q.xml --write-order link",
        "- --write-order q.xml",
        "- --report link",
        "q.xml --order order --write-order order",
        "q.xml --order order --report order",
        "q.xml --hint order --write-order order",
        "q.xml --hint order --report order",
        "q.xml --write-order new --report new",
        "report q.xml -o link",
        "bench run . -o link",
    ],
)
def test_each_command_refuses(instance, tmp_path, words):
    (tmp_path / "link").symlink_to(instance)
    (tmp_path / "order").write_text("xsolve-order 1\n")
    files = ("q.xml", "link", "order", "new", ".")
    with instance.open() as stdin:
        done = xsolve(*(tmp_path / w if w in files else w for w in words.split()), stdin=stdin)
    assert (done.returncode, done.stdout) == (2, "") and "would overwrite" in done.stderr
    assert (tmp_path / "order").read_text() == "xsolve-order 1\n"
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("words", "stream"),
    [
        ("run q.xml -o results", "stdout"),
        ("run q.xml -o results", "stderr"),
        ("score results", "stdout"),
        ("score other --report results", "stdout"),
    ],
)
def test_bench_does_not_print_into_its_own_files(instance, tmp_path, words, stream):
    for name in ("results", "other"):
        (tmp_path / name).write_bytes(HEADER)
    paths = [tmp_path / word if (tmp_path / word).exists() else word for word in words.split()]
    with (tmp_path / "results").open("a") as file, start("bench", *paths, **{stream: file}) as run:
        complaint = run.communicate()[1]
    assert run.returncode == 2
    if stream == "stdout":
        assert (tmp_path / "results").read_bytes() == HEADER
    assert "would overwrite" in (complaint or (tmp_path / "results").read_text())


@pytest.mark.parametrize("words", ["explain - --write", "- --write-order"])
def test_a_failed_write_leaves_the_old_file(tmp_path, words):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    old = tmp_path / "old"
    old.write_text("as it was")
    done = xsolve(*words.split(), old, input=queens(3), preexec_fn=fill_the_disk)
    assert (done.returncode, done.stderr) == (1, f"xsolve: {old}: File too large\n")
    assert old.read_text() == "as it was" and list(tmp_path.iterdir()) == [old]


def test_a_written_file_keeps_its_mode_and_its_symbolic_links(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    link.symlink_to(file)
    write_whole(link, "first")
    file.chmod(0o640)
    write_whole(link, "second")
    assert link.is_symlink() and file.read_text() == "second"
    assert file.stat().st_mode & 0o777 == 0o640


def test_an_empty_file_is_written_in_place(tmp_path):
    with (tmp_path / "held").open("w+") as held:
        write_whole(held.name, "text")
        assert held.read() == "text"
