"""Sessions are corrected, and then found by the notebook's fields."""

import shutil

from rig import open_session
from rig._files import home
from ui._correction_dialog import CorrectionDialog


def test_correcting_several_keeps_what_differs_and_the_filter_follows(me, omr_session):
    folders = [shutil.copytree(omr_session, home() / "sessions" / name) for name in "ab"]
    for folder in folders:
        open_session(folder).correct_animal({"id": f"fish {folder.name}"})
    me.go_to("Sessions")
    browser = me.window.browser
    me.type(browser.filter, "genotype=mut")
    assert not browser.listed
    me.type(browser.filter, "genotype=")
    browser.table.selectAll()
    me.click(browser.correct)
    dialog = browser.findChild(CorrectionDialog)
    me.type(dialog.fields["genotype"], "mut")
    me.type(dialog.reason, "PCR")
    me.click(dialog.save)
    me.settle()
    assert not browser.listed
    me.type(browser.filter, 'genotype=mut id="fish b"')
    assert [entry.path.name for entry in browser.listed] == ["b"]
    assert open_session(folders[0]).manifest["animal"] == {"id": "fish a", "genotype": "mut"}
    me.type(browser.filter, "strain=AB")
    assert "no field 'strain'" in browser.count.text()
