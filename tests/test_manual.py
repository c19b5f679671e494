"""The tutorials work as written, and the manual's links lead somewhere.

`scripts/debug/check_installs.sh` runs this file alone against an installed xsolve, so it uses
nothing else from `tests/`.
"""

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xsolve
from xsolve.portfolio.members import MEMBERS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
#: The sentence before a block of Python says which file it goes into.
DESTINATION = re.compile(r"(Save this as|Add this to)\s+`(.+)`:\s*\Z")
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.M)


def matches(shown, printed):
    """A line of three dots stands for any lines, and three dots within a line for any text."""
    pattern = "".join(
        r"(?:.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
        for line in shown.splitlines()
    )
    return re.fullmatch(pattern, printed) is not None


def run(command, shown, folder):
    python = shlex.quote(sys.executable)
    script = f'python() {{ {python} "$@"; }}; xsolve() {{ python -m xsolve "$@"; }}; {command}'
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", script],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(Path(xsolve.__file__).parents[1])},
        capture_output=True,
        text=True,
        timeout=120,
    )
    transcript = f"$ {command}\n{done.stdout}{done.stderr}"
    assert done.returncode == (1 if "This is not a solution" in shown else 0), transcript
    assert not shown or matches(shown, done.stdout), transcript


def follow(page, folder):
    """Saves each block of Python, and runs each command that is shown with a prompt."""
    text = (ROOT / page).read_text(encoding="utf-8")
    shutil.copytree(ROOT / "instances", folder / "instances")
    for block in BLOCK.finditer(text):
        language, content = block.groups()
        if language == "python":
            action, name = DESTINATION.search(text[: block.start()]).groups()
            with open(folder / name, "w" if action == "Save this as" else "a") as file:
                file.write(content)
        elif language == "console":
            _, *parts = COMMAND.split(content)
            for command, shown in zip(parts[::2], parts[1::2], strict=True):
                run(command, shown, folder)


def needs(*libraries):
    """They are not imported, since importing pycsp3 changes the whole process."""
    for library in libraries:
        if importlib.util.find_spec(library) is None:
            pytest.skip(f"{library} is not installed")


def test_the_run_in_the_readme(tmp_path):
    assert "```console" in PAGES[0].read_text(encoding="utf-8")
    follow("README.md", tmp_path)


def test_the_planners_tutorial(tmp_path):
    needs("pycsp3")
    follow("docs/tutorial.md", tmp_path)
    assert "start[1],0,15,75" in (tmp_path / "plan.csv").read_text()
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert all(row in page for row in ("machine 1", "machine 2", "resource 1"))


def test_the_researchers_tutorial(tmp_path):
    needs("matplotlib", "networkx", "scipy")
    follow("docs/research-tutorial.md", tmp_path)
    assert "Cactus plot" in (tmp_path / "campaign.html").read_text(encoding="utf-8")
    assert "recent.py" in (tmp_path / "search.html").read_text(encoding="utf-8")


def test_python_in_an_uncompiled_clone_says_what_to_do(tmp_path):
    source = Path(xsolve.__file__).parent
    shutil.copytree(source, tmp_path / "xsolve", ignore=shutil.ignore_patterns("*.so", "*.c"))
    command = [sys.executable, "-c", "import xsolve; xsolve.solve"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "is not compiled. Run Python in another folder" in done.stderr.splitlines()[-1]


def test_shown_output_must_match_but_for_its_dots():
    assert matches("c ...\n...\ns OK\n", "c any\no 1\no 2\ns OK\n")
    assert not matches("...\no 1\ns OK\n", "o 1\no 2\ns OK\n")
    assert not matches("s OK\n", "s OK\nd MORE\n")


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """The anchors that GitHub gives to the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r"\]\(([^)]+)\)", re.sub(r"`[^`]*`", "", prose(page)))
    return [target for target in targets if "://" not in target]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_resolves(page):
    def resolves(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert [link for link in links(page) if not resolves(link)] == []


def test_the_page_on_the_portfolio_lists_every_member():
    listed = re.findall(r"^\| `(\w+Member)` ", prose(ROOT / "docs/portfolio.md"), re.M)
    assert sorted(listed) == sorted(member.__name__ for member in MEMBERS)


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links(ROOT / "README.md"))
