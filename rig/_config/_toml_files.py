"""Finds and reads config files, and applies `--set` to what they hold."""

import difflib
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from analysis import InputError
from rig._files import home, shipped_configs

Kind = Literal["protocol", "rig"]
MAX_CONFIG_BYTES = 2**20
CONFIG_VERSION = 1
# Text pasted from a web page or a word processor has no-break spaces, which TOML refuses.
_QUOTED_OR_HARD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|[\xa0\u202f]""")
_PATH_IN_DOUBLE_QUOTES = re.compile(r'^[^#\n"\']*= *"[A-Za-z]:\\[^\\]', re.MULTILINE)
_SINGLE_QUOTES = " Put a Windows path in single quotes: 'C:\\data'."


def available(kind: Kind) -> dict[str, Path]:
    """The configs that a name finds: those shipped, and over them the user's in their folder."""
    found: dict[str, Path] = {}
    for root in (shipped_configs(), home()):
        for suffix in (".toml", ".py") if kind == "protocol" else (".toml",):
            for file in sorted((root / f"{kind}s").glob(f"[!._]*{suffix}")):
                found[file.stem] = file
    return found


def locate(kind: Kind, name: str | Path) -> Path:
    known = available(kind)
    if str(name) in known:
        return known[str(name)]
    path = Path(name).expanduser()
    if path.is_file():
        return path.resolve()
    if path.suffix or len(path.parts) != 1:
        raise InputError(f"There is no {kind} file {path}. Check the path.")
    close = difflib.get_close_matches(str(name), known, 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    raise InputError(
        f"There is no {kind} '{name}'.{hint} Give a file, or one of: {', '.join(known)}."
    )


def toml_text(path: Path) -> str:
    from rig._files import read_text

    text = read_text(path, max_bytes=MAX_CONFIG_BYTES)
    text = "".join(f"{line}\n" for line in text.splitlines())
    return _QUOTED_OR_HARD_SPACE.sub(lambda found: found[1] or " ", text)


def read_toml(path: Path) -> dict[str, Any]:
    text = toml_text(path).removesuffix("\n")
    if found := _PATH_IN_DOUBLE_QUOTES.search(text):  # TOML would read D:\new as D:, a newline, ew.
        line = text.count("\n", 0, found.end()) + 1
        raise InputError(f"{path}, line {line}: the backslashes would be lost.{_SINGLE_QUOTES}")
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_hint(text, str(error))}") from None
    if (version := data.pop("format_version", CONFIG_VERSION)) != CONFIG_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, and this fishrig reads {CONFIG_VERSION}. "
            "Upgrade fishrig."
        )
    return data


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts as a mapping. A value is TOML, a list without brackets, or else text."""
    parsed = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set takes KEY=VALUE, as in rest_s=5, not '{assignment}'.")
        parsed[key] = _value(text)
    return parsed


def assign(data: dict[str, Any], key: str, value: Any) -> None:
    """Sets a dotted key in nested tables. A number in it picks an item of a list, from 0."""
    *sections, last = key.split(".")
    place: Any = data
    try:
        for name in sections:
            if isinstance(place, dict) and place.get(name) is None:
                place[name] = {}
            place = place[int(name) if isinstance(place, list) else name]
        place[int(last) if isinstance(place, list) else last] = value
    except (ValueError, IndexError, TypeError):
        raise InputError(f"--set {key}: there is no such key.") from None


def _hint(text: str, error: str) -> str:
    if "\\" in text and any(word in error for word in ("scape", "hex value")):
        return _SINGLE_QUOTES
    return ' Use straight quotes, "like these".' if re.search("= *[“”„‘’]", text) else ""


def _value(text: str) -> Any:
    for candidate in (text, f"[{text}]") if "," in text else (text,):
        try:
            return tomllib.loads(f"value = {candidate}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    return text
