"""Text, JSON and tables on the disk, and the user's fishrig folder."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._files._home import home, shipped_configs
    from rig._files._json import dumps, plain
    from rig._files._json_lines import JsonLines, append_line, timestamp
    from rig._files._names import dated_folder, first_free, safe_name
    from rig._files._staging import staging_folder, write_whole
    from rig._files._text import Warn, read_text, storable
else:
    __getattr__ = door(__name__)
