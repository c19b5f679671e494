"""No output option overwrites an input."""

import os

import pytest

import xsolve as api
from tests.cli.running import queens, xsolve
from xsolve.util.overwriting import refuse_overwriting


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
