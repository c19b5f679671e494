import subprocess
import sys
from pathlib import Path

from xsolve.xcsp3.reader import read_instance

ROOT = Path(__file__).parents[2]


def test_the_samples_are_what_their_script_writes(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "scripts.generate.samples", tmp_path], cwd=ROOT, check=True
    )
    written = sorted(tmp_path.iterdir())
    assert [path.name for path in written] == sorted(p.name for p in (ROOT / "instances").iterdir())
    for path in written:
        assert path.read_text() == (ROOT / "instances" / path.name).read_text()
        instance = read_instance(path)
        assert instance.constrained_variables() == list(instance.variables)
