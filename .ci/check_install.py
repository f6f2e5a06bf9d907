"""Installs fishrig into a clean environment, and uses it from an awkward folder.

python .ci/check_install.py wheel   from a built wheel
python .ci/check_install.py git     from a git+file:// URL of the last commit
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OWN_SCRIPT = "import rig\nprint(len(rig.open_session('omr').trials))\n"


def main(how: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        environment = Path(scratch, "env")
        venv.create(environment, with_pip=True)
        scripts = environment / ("Scripts" if os.name == "nt" else "bin")
        pip = [scripts / "python", "-m", "pip", "-q", "--disable-pip-version-check"]
        if how == "wheel":
            subprocess.run([*pip, "wheel", "--no-deps", "-w", scratch, ROOT], check=True)
        target = next(Path(scratch).glob("*.whl")) if how == "wheel" else f"git+{ROOT.as_uri()}"
        install = [*pip, "install", "--no-compile", "-c", ROOT / "constraints.txt"]
        subprocess.run([*install, target], check=True)

        folder = Path(scratch, "expériences de l'été")
        folder.mkdir()
        (folder / "analysis.py").write_text(OWN_SCRIPT, encoding="utf-8")
        use(scripts, folder)
    print(f"Installed from {how}: OMR, looming, replay, a report and the Python API all work.")


def use(scripts: Path, folder: Path) -> None:
    def run(program: str, *arguments: str) -> str:
        home = {**os.environ, "FISHRIG_HOME": str(folder / "home"), "PYTHONDONTWRITEBYTECODE": ""}
        command = [scripts / program, *arguments]
        return subprocess.check_output(command, cwd=folder, env=home, text=True)

    def fishrig(line: str) -> dict:
        return json.loads(run("fishrig", *line.split(), "--json"))

    fast = "--headless --speed max --seed 1 --trials 2"
    omr = fishrig(f"run omr {fast} --set rest_s=0 --set video.mode=lossy --out omr")
    assert [trial["outcome"] for trial in omr["trials"]] == ["response"] * 2, omr
    looming = fishrig(f"run looming {fast} --out looming")
    assert looming["spikes"] > 0, looming
    assert len(fishrig("replay omr --headless")["bouts"]) == len(omr["bouts"])
    assert fishrig("replay looming --headless")["spikes"] == looming["spikes"]
    assert fishrig("analyze looming looming --out report")["conditions"]
    assert run("python", "analysis.py").strip() == "2"


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    main(sys.argv[1])
