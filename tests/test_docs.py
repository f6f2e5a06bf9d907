"""The manual keeps up with the product."""

import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest
import typer.main

from rig._cli import build_app
from rig._config._toml_files import available
from rig._contracts._protocol_file import build_protocol, load_protocol
from rig._contracts._rig_file import build_rig
from rig._engine import Step, plan_step
from tests.runs import simulate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def test_the_settings_page_is_current():
    written = runpy.run_path(str(ROOT / "docs" / "make_settings.py"))["page"]()
    assert written == text_of("settings.md"), "Run: python docs/make_settings.py"


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_every_config_example_loads():
    examples = [tomllib.loads(block) for page in PAGES for block in blocks(page, "toml")]
    assert examples
    for data in examples:
        if "experiment" in data:
            assert build_protocol("example", data, "The example").trials
        elif "steps" in data:
            assert all(plan_step(Step(**step), "sim", {}).trials for step in data["steps"])
        else:
            assert build_rig(data, "The example")


def test_every_command_example_has_real_options():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    examples = [shlex.split(line, comments=True) for line in lines if line.startswith("fishrig ")]
    assert examples
    app = typer.main.get_command(build_app())
    for _, *words in examples:
        command = app
        while words and hasattr(command, "get_command") and not words[0].startswith("-"):
            command = command.get_command(typer.Context(command), words.pop(0))
        known = {name for option in command.params for name in option.opts}
        assert {word for word in words if word.startswith("--")} <= known, words


def test_every_shipped_protocol_is_described():
    assert not [
        name for name in available("protocol") if f"`{name}`" not in text_of("experiments.md")
    ]


def test_every_experiment_has_a_picture_of_its_result():
    shown = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    experiments = {load_protocol(name).settings["experiment"] for name in available("protocol")}
    assert not [name for name in experiments if f"(images/results/{name}.png)" not in shown]


def test_the_port_of_stytras_example_moves_its_grating(tmp_path):
    (example,) = blocks(ROOT / "docs" / "from-stytra.md", "python")
    (tmp_path / "gratings.py").write_text(example, encoding="utf-8")
    session = simulate(tmp_path / "gratings.py", tmp_path / "s", {"still_s": 0.1, "moving_s": 1})
    assert session.array("display")["position_mm"][-1] == pytest.approx(10, abs=0.2)


def test_every_stored_column_is_described():
    layouts = [file.with_suffix(".json") for file in ROOT.glob("tests/stored/*/*/*.bin")]
    assert layouts
    for layout in layouts:
        rows = text_of("session-format.md").split(f"**`{layout.stem}`**")[1].split("**")[0]
        for column, *_ in json.loads(layout.read_bytes())["dtype"]:
            assert f"`{column}`" in rows


def test_a_stream_reads_without_fishrig(tmp_path, monkeypatch):
    session = simulate("omr", tmp_path / "session", {"timeout_s": 0.1}, trials=1)
    monkeypatch.chdir(tmp_path)
    (example,) = blocks(ROOT / "docs" / "session-format.md", "python")
    exec(example, names := {})
    assert names["tail"].tobytes() == session.array("tail").tobytes()
