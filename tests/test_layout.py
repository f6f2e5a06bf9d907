"""What import-linter cannot see: general code that names one tracker or one experiment."""

import re
from pathlib import Path

from rig._contracts._find_experiment import built_in

ROOT = Path(__file__).parents[1]


def naming(pattern, *packages, but=()):
    files = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    names = {file.relative_to(ROOT).as_posix(): file for file in files}
    return [
        name
        for name, file in sorted(names.items())
        if not any(part in name for part in but)
        and re.search(pattern, file.read_text(encoding="utf-8"), re.I)
    ]


def test_at_most_three_general_files_name_the_tail():
    general = naming(r"(?<![a-z])tails?(?![a-z])", "rig", "ui", but=("tail", "_studies", "stytra"))
    assert len(general) <= 3, general


def test_the_window_and_the_engine_name_no_experiment():
    names = "|".join(name.replace("-", "[-_]") for name in built_in())
    assert not naming(rf"""["']({names})["']""", "ui", "rig/_engine", "rig/_analyze")
