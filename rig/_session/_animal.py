"""The notebook's fields about the animal, and their later corrections."""

from collections.abc import Iterable, Mapping
from typing import Any

from analysis import InputError

ANIMAL_FIELDS = {
    "id": "Name",
    "species": "Species",
    "age": "Age",
    "sex": "Sex",
    "genotype": "Genotype",
    "cell": "Cell",
    "notes": "Notes",
}
_MAX_CHARACTERS = 2000


def corrected(animal: Mapping[str, Any], annotations: Iterable[Mapping[str, Any]]) -> Any:
    """`animal` after each correction in turn. An empty value takes its field away."""
    result = dict(animal)
    for note in annotations:
        if note["type"] == "correction" and isinstance(field := note.get("field"), str):
            if value := note.get("value"):
                result[field] = value
            else:
                result.pop(field, None)
    return result


def field_named(word: str) -> str:
    """A field's key, from that key or from its label in the window."""
    for key, label in ANIMAL_FIELDS.items():
        if word.strip().casefold() in (key, label.casefold()):
            return key
    raise InputError(f"The notebook has no field '{word}'. It has: {', '.join(ANIMAL_FIELDS)}.")


def corrections(animal: Mapping[str, Any], wanted: Mapping[str, str]) -> list[dict[str, Any]]:
    """A record for each wanted value that differs. Raises InputError if any is unusable."""
    records = []
    for field, value in {field_named(k): str(v).strip() for k, v in wanted.items()}.items():
        if len(value) > _MAX_CHARACTERS:
            raise InputError(f"{field} is over the limit of {_MAX_CHARACTERS:,} characters.")
        if value != (before := str(animal.get(field) or "")):
            records.append({"type": "correction", "field": field, "before": before, "value": value})
    return records


def describe_correction(note: Mapping[str, Any]) -> str:
    before, value = (f"'{note[key]}'" if note.get(key) else "blank" for key in ("before", "value"))
    reason = f": {note['reason']}" if note.get("reason") else ""
    return f"Corrected {note.get('field')} from {before} to {value}{reason}"
