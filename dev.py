"""Sets fishrig up in .venv, then runs or tests it. It needs only the standard library.

python dev.py run [ARGUMENTS]    open the app, or pass the arguments on to fishrig
python dev.py test [ARGUMENTS]   run every check, or only pytest with the arguments
python dev.py test --quick       run the static checks, and a few tests of every package
"""

from __future__ import annotations

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / "python")
PYTHONS = ((3, 13), (3, 12), (3, 11))  # Those that constraints.txt has wheels for.
DEBIAN_PACKAGES = """
    xvfb xauth libegl1 libgl1 libgl1-mesa-dri libglx-mesa0 libxkbcommon-x11-0 libxcb-cursor0
    libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxcb-image0 libxcb-render-util0 libxcb-randr0
    libxcb-xkb1 libdbus-1-3 libfontconfig1 libglib2.0-0 fonts-dejavu-core
"""
DEMO = ["run", "omr", "--headless", "--speed", "max", "--trials", "5", "--seed", "1"]


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in ("run", "test"):
        say(__doc__)
        return 0 if arguments in (["-h"], ["--help"]) else 2
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Each run starts several processes.
    install_system_packages()
    install(".[dev]" if arguments[0] == "test" else ".")
    return (test if arguments[0] == "test" else run)(arguments[1:])


def run(arguments: list[str]) -> int:
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if not arguments and sys.platform == "linux" and not any(map(os.environ.get, screens)):
        say(f"There is no display, so here is a short headless run: fishrig {' '.join(DEMO)}")
        arguments = DEMO
    command = [str(BIN / "fishrig"), *arguments]
    if os.name == "posix":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # fishrig hears Ctrl-C too, and ends safely.
    return subprocess.call(command)


def test(arguments: list[str]) -> int:
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24"] if shutil.which("xvfb-run") else []
    pytest = [*screen, PYTHON, "-m", "pytest"]
    nice = ["nice", "-n", "19"] if os.name == "posix" else []
    static = {
        "ruff check": [PYTHON, "-m", "ruff", "check", "."],
        "ruff format": [PYTHON, "-m", "ruff", "format", "--check", "."],
        "import-linter": [str(BIN / "lint-imports")],
        "mypy": [PYTHON, "-m", "mypy"],
    }
    parallel = ["-n", "logical", "--maxprocesses=8", "--dist=loadfile"]
    suites = {
        "real-time tests": ["-m", "realtime"],
        "other tests": ["-m", "not realtime", *parallel],
    }
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    if screen:
        environment["QT_QPA_PLATFORM"] = "xcb"
    if arguments == ["--quick"]:
        quick = (ROOT / "tests" / "quick.txt").read_text(encoding="utf-8").split()
        suites = {"quick tests": ["-m", "not realtime", *quick]}
    elif arguments:
        return subprocess.call([*pytest, *arguments], cwd=ROOT, env=environment)

    failed = []
    # The real-time tests mostly wait, which leaves a core for the static checks.
    with ThreadPoolExecutor(1) as pool:
        results = {name: pool.submit(quiet, [*nice, *check]) for name, check in static.items()}
        for name, options in suites.items():
            say(f"== {name}")
            if subprocess.call([*pytest, *options], cwd=ROOT, env=environment):
                failed.append(name)
    for name, future in results.items():
        result = future.result()
        if result.returncode:
            failed.append(name)
        say(f"== {name}: " + (result.stdout + result.stderr if result.returncode else "passed"))
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return int(bool(failed))


def install(target: str) -> None:
    """Does nothing if the same files have been installed from before."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(wanted + bytes(ROOT)).hexdigest()[:16]
    stamp = VENV / "installed.txt"
    done = stamp.read_text(encoding="utf-8") if stamp.exists() else ""
    if done in (f"{digest} {target}", f"{digest} .[dev]"):
        return
    say("Installing into .venv. This takes a few minutes, once.")
    if not shutil.which("pip", path=str(BIN)):
        must([*suitable_python(), "-m", "venv", str(VENV)], "On Debian, install python3-venv.")
    pip = [PYTHON, "-m", "pip", "install", "-q", "--disable-pip-version-check"]
    if target != ".":  # Most of the test tools' modules are never imported.
        pip.append("--no-compile")
    must([*pip, "-c", "constraints.txt", "-e", target], "Check the network, and try again.")
    quiet([PYTHON, "-m", "compileall", *(str(p.parent) for p in ROOT.glob("*/__init__.py"))])
    compile_kernels()
    stamp.write_text(f"{digest} {target}", encoding="utf-8")


def compile_kernels() -> None:
    """numba compiles on first use and keeps the result: two tiny runs get that done now."""
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        for protocol in ("omr", "looming"):
            options = [
                "--headless",
                "--speed=max",
                "--trials=1",
                f"--out={Path(scratch, protocol)}",
            ]
            pool.submit(quiet, [str(BIN / "fishrig"), "run", protocol, *options])


def suitable_python() -> list[str]:
    if sys.version_info[:2] in PYTHONS:
        return [sys.executable]
    for major, minor in PYTHONS:
        for command in ([f"python{major}.{minor}"], ["py", f"-{major}.{minor}"]):
            if shutil.which(command[0]) and not quiet([*command, "--version"]).returncode:
                return command
    sys.exit("fishrig's tested packages need Python 3.11, 3.12 or 3.13. Install one, and retry.")


def install_system_packages() -> None:
    """Qt's libraries and Xvfb, on Debian and its relatives."""
    if sys.platform != "linux" or not (shutil.which("dpkg-query") and shutil.which("apt-get")):
        return
    listing = quiet(["dpkg-query", "-W", "-f", "${db:Status-Abbrev} ${Package}\n"]).stdout
    # Newer releases add t64 to the names of some libraries.
    have = {line.split()[1].replace("t64", "") for line in listing.splitlines() if line[1] == "i"}
    missing = [package for package in DEBIAN_PACKAGES.split() if package not in have]
    if not missing:
        return
    apt = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing]
    if os.geteuid() == 0:
        say("Installing Qt's system libraries and Xvfb.")
        os.environ["DEBIAN_FRONTEND"] = "noninteractive"
        quiet(["apt-get", "update"])
        if not (result := quiet(apt)).returncode:
            return
        say(result.stderr)
    say(f"The window needs system packages. Run:\n  sudo apt-get install {' '.join(missing)}")


def must(command: list[str], remedy: str) -> None:
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"This failed: {' '.join(command)}\n{remedy}")


def quiet(command: list[str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
