"""What is typed in the filter of the list of sessions."""

import re
from collections.abc import Mapping

from analysis import InputError

_TERM = re.compile(r'(?:(\w+)\s*(!?=))?(?:"([^"]*)"?|(\S*))')
_OTHER_NAMES = {"id": "animal", "name": "animal", "fish": "animal", "date": "started"}


def matches(query: str, fields: Mapping[str, str]) -> bool:
    """Whether every term holds, in any case: a word is in some field, `field=value` is a whole
    field, and `field!=value` is not. Raises InputError for an unknown field."""
    known = {name.casefold(): text.casefold() for name, text in fields.items()}
    held = []
    for name, relation, quoted, bare in _TERM.findall(query.casefold()):
        value, name = quoted or bare, _OTHER_NAMES.get(name, name)
        if not relation:
            held.append(any(value in text for text in known.values()))
        elif name not in known:
            raise InputError(f"There is no field '{name}'. Use: {', '.join(known)}.")
        else:
            text = known[name]
            same = text.startswith(value) if name in ("started", "ending") else text == value
            held.append(same == (relation == "="))
    return all(held)
