"""Shares a batch out, carries on from where one stopped, and writes its page."""

import hashlib
import itertools
import re
from contextlib import closing
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._batch import Work, fingerprint, short_names
from rig._contracts import is_own_file
from rig._files import first_free, home
from rig._files.tables import write_csv
from rig._replay._planning import check_request
from rig._replay._request import Request
from rig._replay.batches._card import Card, Task, finished_card, replay_one
from rig._replay.batches._sources import NOTES
from rig._stytra import files_beside

PAGE = "replay.html"
_TABLE = "replay.csv"
_EARLIER = ".earlier"  # Hidden, so that analysing the folder takes each source once.


@dataclass(frozen=True)
class Batch:
    folder: Path
    rows: list[dict[str, Any]]
    """For each source: its session's summary, with `source`, `name`, `reused` and any `error`."""

    @property
    def page(self) -> Path:
        return self.folder / PAGE


def replay_all(sources: list[Path], request: Request, out: Path | None, work: Work) -> Batch:
    """`request` has the options, which all sources share. One that fails stops no other."""
    check_request(request)
    folder = _prepare(out or _usual_folder(sources))
    names = _folder_names(sources)
    own_code = [Path(word) for word in request.track if is_own_file(word)]
    tasks = [
        Task(
            replace(request, source=source),
            folder / name,
            folder / NOTES / f"{name}.json",
            fingerprint(
                [source, *files_beside(source), *own_code], replace(request, source=source)
            ),
        )
        for source, name in zip(sources, names, strict=True)
    ]
    cards: dict[int, Card | Exception] = {
        index: card for index, task in enumerate(tasks) if (card := finished_card(task))
    }
    reused, left = set(cards), [index for index in range(len(tasks)) if index not in cards]
    for index in left:
        _set_aside(tasks[index].folder)
    if request.overrides.get("video.mode", "off") != "off" or own_code:
        work = replace(work, jobs=1)  # These may start processes, which a local worker cannot.
    with closing(work.each(replay_one, [tasks[index] for index in left], "Replaying")) as results:
        for place, result in results:
            cards[left[place]] = result
    ordered = [cards[index] for index in range(len(tasks))]
    rows = [
        {"source": str(source), "name": name, "reused": index in reused} | _outcome(card)
        for index, (source, name, card) in enumerate(zip(sources, names, ordered, strict=True))
    ]
    _write(folder, rows, [{} if isinstance(card, Exception) else card for card in ordered])
    return Batch(folder, rows)


def _outcome(card: Card | Exception) -> dict[str, Any]:
    if isinstance(card, Exception):
        cause = str(card) if isinstance(card, InputError) else f"{type(card).__name__}: {card}"
        return {"session": None, "status": "failed", "warnings": [], "error": cause}
    summary: dict[str, Any] = card["summary"]
    return summary | {"error": None if summary["status"] == "complete" else summary["message"]}


def _usual_folder(sources: list[Path]) -> Path:
    """The same for the same sources, so that the same command carries on."""
    digest = hashlib.sha256(repr(sorted(map(str, sources))).encode()).hexdigest()[:8]
    return home() / "sessions" / f"replay-{_safe(sources[0].parent.name)}-{digest}"


def _prepare(folder: Path) -> Path:
    try:
        if not (folder / NOTES).is_dir() and folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty, and holds no batch. Give --out a new folder.")
        (folder / NOTES).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}. Give --out another.") from None
    return folder.resolve()


def _safe(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name).strip("_")[-80:] or "source"


def _folder_names(sources: list[Path]) -> list[str]:
    """They differ even where letter case does not count."""
    names: dict[str, str] = {}
    for name in map(_safe, short_names(sources)):
        candidates = itertools.chain([name], (f"{name}_{n}" for n in itertools.count(2)))
        free = next(candidate for candidate in candidates if candidate.casefold() not in names)
        names[free.casefold()] = free
    return list(names.values())


def _set_aside(session: Path) -> None:
    """A session that was cut short, or made with other options, is kept."""
    if session.exists():
        place = first_free(lambda n: session.parent / _EARLIER / f"{session.name}_{n}")
        try:
            place.parent.mkdir(exist_ok=True)
            session.rename(place)
        except OSError as error:
            raise InputError(f"Cannot move {session}: {error.strerror}. Close its files.") from None


def _write(folder: Path, rows: list[dict[str, Any]], cards: list[Card]) -> None:
    import jinja2
    import pandas as pd

    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    # What needs a look comes first.
    pairs = sorted(
        zip(rows, cards, strict=True), key=lambda p: (not p[0]["error"], not p[0]["warnings"])
    )
    page = jinja2.Environment(autoescape=True).from_string(source).render(rows=rows, pairs=pairs)
    counted = [
        {k: len(v) if isinstance(v, list) else v for k, v in row.items() if not isinstance(v, dict)}
        | {"warnings": " ".join(row["warnings"])}
        for row in rows
    ]
    try:
        (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")
        (folder / _TABLE).unlink(missing_ok=True)
        write_csv(pd.DataFrame(counted).convert_dtypes(), folder / _TABLE)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename}: {error.strerror}. Close it and run this again; the "
            "sessions are kept."
        ) from None
