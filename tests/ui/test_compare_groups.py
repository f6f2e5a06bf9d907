"""The window's way to a report that compares groups."""

import json
import shutil

from rig._analyze import _runner
from rig._files import home
from ui._group_dialog import GroupDialog


def test_sessions_are_compared_by_a_sheet_of_animals(me, omr_session, tmp_path, monkeypatch):
    reports = []
    monkeypatch.setattr(_runner, "write_report", lambda report, to: reports.append(report) or to)
    for name in "ab":
        file = shutil.copytree(omr_session, home() / "sessions" / name) / "session.json"
        manifest = json.loads(file.read_text(encoding="utf-8"))
        file.write_text(json.dumps(manifest | {"animal": {"id": name, "age": name}}))
    (tmp_path / "sheet.csv").write_text("fish,genotype\na,mutant\nb,sibling\n")
    me.go_to("Sessions")
    browser = me.window.browser
    browser.table.selectAll()
    me.click(browser.compare)
    dialog = browser.findChild(GroupDialog)
    assert dialog.by.currentText() == "age: a, b"
    me.picks.append(tmp_path / "sheet.csv")
    me.click(dialog.sheet)
    dialog.by.select("genotype")
    me.click(dialog.make)
    me.settle()
    assert reports[0].result["contrasts"][0]["groups"] == ["sibling", "mutant"]
    assert "It pools data that differ in age" in me.notice
