"""`fishrig doctor`: checks that a rig will work."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._setup.doctor._bug_report import report_file, save_bug_report
    from rig._setup.doctor._examine import examine
else:
    __getattr__ = door(__name__)
