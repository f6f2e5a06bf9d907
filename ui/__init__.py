"""The operator's window. It shows state and sends commands, and decides nothing."""

import os

# Or else Qt shares each large fill among threads, which costs more than it saves, on every core.
os.environ.setdefault("QT_NO_GUI_THREADPOOL", "1")
