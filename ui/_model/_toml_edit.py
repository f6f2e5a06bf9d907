"""Changes the values in a TOML text, and keeps its comments and its layout."""

import copy
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Mapping
from difflib import SequenceMatcher
from typing import Any

from analysis import InputError

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|(#.*)""")
Table = Mapping[str, Any]


def edited_toml(text: str, old: Table, new: Table, named: Collection[str] = ()) -> str:
    """`text` with whatever differs between `old` and `new`, so that others' changes to it stay.

    The sections in `named` hold further sections. Any other inner table is written inline.
    """
    import tomlkit

    document, wanted = tomlkit.parse(text), tomllib.loads(text)
    try:
        for target in (document, wanted):
            _apply(target, old, new, (), named)
        result = _with_lost_comments(text, tomlkit.dumps(document))
        if _pruned(tomllib.loads(result), named) == _pruned(wanted, named):
            return result
    except (ValueError, tomlkit.exceptions.TOMLKitError):
        pass
    raise InputError(
        "This change cannot be written into the file as it is laid out, so nothing was saved. "
        "Make it in a text editor."
    )


def _apply(
    target: Any, old: Table, new: Table, at: tuple[str, ...], named: Collection[str]
) -> None:
    for key in old.keys() - new.keys():
        target.pop(key, None)
    for key, value in new.items():
        before, path = old.get(key), (*at, key)
        if before == value and type(before) is type(value):
            continue
        if isinstance(value, dict):
            if not (isinstance(target.get(key), dict) and isinstance(before, dict)):
                before = {}
                target[key] = _new_table(target, path, named)
            _apply(target[key], before, value, path, named)
        elif _are_tables(value) and _are_tables(before) and target.get(key) == before:
            _apply_rows(target[key], before, value, path)
        else:
            target[key] = copy.deepcopy(value)


def _apply_rows(rows: Any, old: Any, new: Any, at: tuple[str, ...]) -> None:
    """Row by row, so that each keeps its own comments."""
    matcher = SequenceMatcher(None, [*map(repr, old)], [*map(repr, new)], autojunk=False)
    for _, start, stop, first, last in reversed(matcher.get_opcodes()):
        paired = min(stop - start, last - first)
        for index in reversed(range(start + paired, stop)):
            del rows[index]
        for step in range(last - first):
            if step < paired:
                _apply(rows[start + step], old[start + step], new[first + step], at, ())
            else:
                rows.insert(start + step, dict(new[first + step]))


def _new_table(parent: Any, path: tuple[str, ...], named: Collection[str]) -> Any:
    import tomlkit

    if type(parent) is dict:
        return {}
    is_section = len(path) == 1 or (len(path) == 2 and path[0] in named)
    if is_section and not isinstance(parent, tomlkit.items.InlineTable):
        return tomlkit.table(is_super_table=path[-1] in named and len(path) == 1)
    return tomlkit.inline_table()


def _are_tables(value: Any) -> bool:
    return bool(value) and isinstance(value, list) and all(isinstance(v, dict) for v in value)


def _pruned(data: dict[str, Any], named: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if value or key not in named}


def _with_lost_comments(before: str, after: str) -> str:
    """A comment outlives the key or the section that it stood in. Its line is commented out."""
    old, new = before.splitlines(), after.splitlines()
    lost = Counter(map(_comment, old)) - Counter(map(_comment, new))
    lines = []
    for tag, start, stop, first, last in SequenceMatcher(None, old, new, False).get_opcodes():
        for line in old[start:stop] if tag != "equal" else ():
            if (comment := _comment(line)) and lost[comment] > 0:
                lost[comment] -= 1
                lines.append(line if line.lstrip().startswith("#") else f"# {line.strip()}")
        lines += new[first:last]
    return "\n".join(lines).strip("\n") + "\n"


def _comment(line: str) -> str:
    return next((m[1].rstrip() for m in _STRING_OR_COMMENT.finditer(line) if m[1]), "")
