import codecs

import pytest

from analysis import InputError
from rig._cli import main
from rig._config._toml_files import available, locate, parse_assignments
from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig
from rig._files._home import home
from tests.runs import simulate


def refused(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main([*map(str, arguments)])
    out, errors = capsys.readouterr()
    assert (stopped.value.code, out, errors.count("\n")) == (2, "", 1), errors
    return errors


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--set rest=5", "rest: there is no such key. Did you mean rest_s?"),
        ("--set rest_ms=5", "Did you mean rest_s?"),
        ("--set rest_s=5ms", "its unit is in the key's name"),
        ("--set rest_s=-1", "rest_s: it should be greater than or equal to 0, not -1"),
        ("--set rest_s=nan", "finite"),
        ("--set rest_s=true", "not true or false"),
        ("--set rest_s", "KEY=VALUE"),
        ("--set v0_mm_s=1e9", "blocks.0.v0_mm_s"),
        ("--set blocks.0.v0_cm_s=1", "Did you mean v0_mm_s?"),
        ("--set blocks.7.repeats=1", "no such key"),
        ("--set camera.fps=0", "camera.fps"),
        ("--set camera.driver=webcam", "no driver 'webcam'"),
        ("--set video=on", "a section"),
        ("--set video.mode=raw", "'lossless'"),
        ("--rig missing.toml", "no rig file missing.toml"),
        ("--speed fast", "--speed"),
        ("--trials 0", "--trials"),
        ("--seed -1", "--seed"),
    ],
)
def test_bad_options_are_refused_before_anything_starts(capsys, tmp_path, arguments, cause):
    command = ["run", "omr", "--headless", "--out", tmp_path / "new", *arguments.split()]
    assert cause in refused(capsys, *command)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "name the experiment"),
        ('experiment = "nothing"', "no experiment 'nothing'"),
        ('experiment = "omr"\nrest_s = ', "not valid TOML"),
        ('experiment = "omr"\nblocks = 3', "blocks"),
        ('experiment = "omr"\ndescription = "C:\\Users"', "single quotes"),
        ('experiment = "omr"\ndescription = "D:\\new"', "line 2: the backslashes"),
        ("experiment = “omr”", "straight quotes"),
        ('format_version = 2\nexperiment = "omr"', "Upgrade fishrig"),
        pytest.param("#" * 2**21, "limit", id="huge"),
    ],
)
def test_a_bad_protocol_file_is_named(capsys, tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    assert cause in refused(capsys, "run", tmp_path / "mine.toml", "--headless")


def test_missing_things_are_named(capsys, tmp_path):
    assert "Did you mean omr?" in refused(capsys, "run", "omrr", "--headless")
    assert "does not exist" in refused(capsys, "replay", tmp_path / "no.mkv", "--headless")
    assert "not a session" in refused(capsys, "info", tmp_path)
    (tmp_path / "bare.toml").write_text("")
    assert "[camera]" in refused(
        capsys, "run", "omr", "--headless", "--rig", tmp_path / "bare.toml"
    )


def test_a_session_is_never_overwritten(capsys, tmp_path):
    simulate("omr", tmp_path, {"timeout_s": 0.1}, trials=1)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert "already holds a session" in refused(
        capsys, "run", "omr", "--headless", "--out", tmp_path
    )
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")])
def test_a_config_saved_by_notepad_reads_the_same(tmp_path, mark, encoding):
    text = locate("protocol", "omr").read_text(encoding="utf-8").replace("\n", "\r\n")
    (tmp_path / "omr.toml").write_bytes(mark + text.encode(encoding))
    assert load_protocol(tmp_path / "omr.toml") == load_protocol("omr")


def test_pasted_no_break_spaces_count_as_spaces_outside_text(tmp_path):
    text = 'experiment\xa0=\xa0"omr"\ndescription = "28\xa0°C"'
    (tmp_path / "pasted.toml").write_text(text, encoding="utf-8")
    assert load_protocol(tmp_path / "pasted.toml").settings["description"] == "28\xa0°C"


def test_set_values_are_toml_or_lists_or_text():
    parsed = parse_assignments(["a=1.5", "b = 1,2", "c=plain, text", "d=true"])
    assert parsed == {"a": 1.5, "b": [1, 2], "c": "plain, text", "d": True}


def test_init_copies_configs_that_load_and_keeps_edits(tmp_path):
    (tmp_path / "protocols").mkdir()
    (tmp_path / "protocols" / "omr.toml").write_text('experiment = "omr"')
    with pytest.raises(SystemExit, match="0"):
        main(["init", str(tmp_path)])
    assert len(load_protocol(tmp_path / "protocols" / "omr.toml").trials) == 1
    for name in available("protocol"):
        assert load_protocol(tmp_path / "protocols" / f"{name}.toml").trials
    for name in available("rig"):
        assert load_rig(tmp_path / "rigs" / f"{name}.toml").config == load_rig(name).config


def test_a_users_own_copy_comes_before_the_shipped_one():
    (home() / "protocols").mkdir()
    (home() / "protocols" / "omr.toml").write_text('experiment = "omr"\nrest_s = 7')
    assert load_protocol("omr").settings["rest_s"] == 7


def test_a_real_rig_runs_only_in_real_time(tmp_path):
    (tmp_path / "rig.toml").write_text('[camera]\ndriver = "sim"\n[projector]\ndriver = "opengl"')
    with pytest.raises(InputError, match="speed must be 1"):
        simulate("omr", tmp_path / "session", rig=tmp_path / "rig.toml")
