"""Each script can be imported, and answers --help without doing its work."""

import runpy

import pytest

from tests.cli.running import ROOT

SCRIPTS = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "scripts").rglob("*.py"))
    if '\nif __name__ == "__main__":' in path.read_text(encoding="utf-8")
]


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("script", SCRIPTS)
def test_help(script, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script, "--help"])
    with pytest.raises(SystemExit) as ending:
        runpy.run_module(script, run_name="__main__")
    assert ending.value.code == 0 and capsys.readouterr().out.lower().startswith("usage:")
