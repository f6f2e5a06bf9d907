"""Times each demonstration in the window, from the click: python benchmarks/first_minute.py

It needs a display. With --cold, no compiled kernel is cached, as on the very first start.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

# What shows that the loop has closed, or for the sphere, that cells answer its approach.
ANSWERED = {
    "Optomotor response": lambda session: len(session.array("bouts")) > 0,
    "Looming": lambda session: bool(session.trials) and len(session.array("spikes")) > 0,
}


def main():
    from PyQt6.QtTest import QTest
    from PyQt6.QtWidgets import QApplication, QPushButton

    from ui import _file_dialogs
    from ui._window import Window

    app, reports = QApplication([]), []
    _file_dialogs.reveal = lambda path: reports.append(path) or True
    window = Window()
    window.show()
    for done, (title, answered) in enumerate(ANSWERED.items()):
        buttons = window.welcome.findChildren(QPushButton)
        began = time.perf_counter()
        next(button for button in buttons if title in button.text()).click()
        first_s = None
        while len(reports) == done:
            QTest.qWait(50)
            if window.notices.level in ("fault", "refusal"):
                sys.exit(window.notices.text.text())
            if first_s is None and window.model.session and answered(window.model.session):
                first_s = time.perf_counter() - began
        print(f"{title}: answer at {first_s:.1f} s, report at {time.perf_counter() - began:.0f} s")
        print(f"  {window.notices.text.text()}")
    window.shut_down()
    app.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["FISHRIG_HOME"] = folder
        if "--cold" in sys.argv:
            os.environ["NUMBA_CACHE_DIR"] = str(Path(folder) / "kernels")
        main()
