"""The panels. A grid names each by its `name`, and any file here may define one."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from ui._panels._base import Panel
    from ui._panels._find import make_panel
else:
    __getattr__ = door(__name__)
