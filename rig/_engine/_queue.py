"""A queue that has begun: a folder of sessions, which themselves say how far it has come."""

import contextlib
import json
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from analysis import InputError
from analysis._settings import Settings
from rig._config import validate
from rig._contracts import Plan, build_protocol, load_protocol, load_rig, split_overrides
from rig._engine._outcome import Outcome
from rig._engine._planning import plan_run, session_folder
from rig._engine._queue_file import RECORD, Step, next_part
from rig._engine._resume import check_not_running, plan_resume, trials_left
from rig._files import dumps, read_text, safe_name, timestamp
from rig._session import Session, is_session, open_session

_MAX_RECORD_BYTES = 64 * 2**20


class _Frozen(Settings):
    name: str
    protocol: dict[str, Any]
    rig_overrides: dict[str, Any]
    wait_s: float
    trials: int | None
    seed: int


class _Record(Settings):
    format: Literal["fishrig-queue"] = "fishrig-queue"
    format_version: Literal[1] = 1
    created: str
    rig_file: str
    rig_overrides: dict[str, Any]
    animal: dict[str, Any]
    steps: list[_Frozen]


def plan_step(
    step: Step, rig: str | Path, overrides: Mapping[str, Any], speed: float = 1.0
) -> Plan:
    """Raises InputError for whatever is known to be wrong with it. The step's own keys win."""
    for_rig, for_protocol = split_overrides({**overrides, **step.overrides})
    protocol = load_protocol(step.protocol, for_protocol)
    return plan_run(protocol, load_rig(rig, for_rig), speed=speed, trials=step.trials)


def is_queue(path: Path) -> bool:
    return (path / RECORD).is_file()


class Queue:
    """Only one program can have it open. Protocols are as they were when it began, and the rig
    file and its calibrations as they are at each step."""

    def __init__(self, folder: Path, speed: float = 1.0) -> None:
        """Opens a queue that has begun, and checks every step that is left."""
        import locket

        self.folder, self.speed = folder.resolve(), speed
        self.record = _read_record(self.folder)
        self._lock = locket.lock_file(str(self.folder / ".lock"), timeout=0)
        try:
            self._lock.acquire()
        except locket.LockError:
            raise InputError(f"The queue {folder} is running. Stop it there first.") from None
        except OSError as error:
            raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
        try:
            if latest := self._latest()[1]:
                check_not_running(latest)
            for index in range(self.position, len(self.record.steps)):
                with _naming(index, self.record.steps[index].name):
                    self._fresh(index, {}, self.record.animal)
        except BaseException:
            self.close()
            raise

    @classmethod
    def begin(
        cls,
        name: str,
        steps: Sequence[Step],
        rig: str | Path,
        overrides: Mapping[str, Any],
        *,
        animal: Mapping[str, Any],
        speed: float = 1.0,
        seed: int | None = None,
        out: Path | None = None,
    ) -> "Queue":
        """Makes nothing unless every step can be planned. Step 1 gets `seed`, step 2 one more."""
        if seed is not None and not 0 <= seed < 2**62:
            raise InputError(f"A queue's seed must be from 0 to 2^62 - 1, not {seed}.")
        for_rig = split_overrides(overrides)[0]
        loaded, frozen = load_rig(rig, for_rig), []
        for index, step in enumerate(steps):
            with _naming(index, Path(step.protocol).stem):
                protocol = plan_step(step, rig, overrides, speed).protocol
            assert protocol is not None
            usual = secrets.randbelow(2**31) if seed is None else seed + index
            frozen.append(
                _Frozen(
                    name=protocol.name,
                    protocol=protocol.settings,
                    rig_overrides=split_overrides(step.overrides)[0],
                    wait_s=step.wait_s,
                    trials=step.trials,
                    seed=usual if step.seed is None else step.seed,
                )
            )
        folder = session_folder(out, loaded.sessions_dir, name)
        record = _Record(
            created=timestamp(),
            rig_file=str(loaded.path),
            rig_overrides=for_rig,
            animal=dict(animal),
            steps=frozen,
        )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / RECORD).write_text(dumps(record.model_dump(), 1), encoding="utf-8")
        except OSError as error:
            raise InputError(f"Cannot make {folder}: {error.strerror}. Choose another.") from error
        return cls(folder, speed)

    @property
    def position(self) -> int:
        """The step to run next, from 0. It is the number of steps once all have been run."""
        index, latest = self._latest()
        return index + (latest is not None and not trials_left(latest))

    @property
    def done(self) -> bool:
        return self.position >= len(self.record.steps)

    @property
    def wait_s(self) -> float:
        """Real seconds before the next step. One that has begun has had its wait."""
        index = self.position
        return 0.0 if self.sessions(index) else self.record.steps[index].wait_s / self.speed

    def plan(self, tuning: Mapping[str, Any] | None = None) -> Plan:
        """The next step, or what is left of it. `tuning` holds the operator's live changes."""
        index, (begun, latest) = self.position, self._latest()
        with _naming(index, self.record.steps[index].name):
            animal = latest.manifest["animal"] if latest else self.record.animal  # As corrected.
            plan = self._fresh(index, tuning or {}, animal)
            if latest and begun == index:
                rig = load_rig(self.record.rig_file, self._overrides(index, tuning or {}))
                plan = plan_resume(latest, rig, speed=self.speed)
        place = {"folder": str(self.folder), "step": index + 1}
        return replace(plan, manifest={**plan.manifest, "queue": place})

    def sessions(self, index: int) -> list[Path]:
        """A step's, oldest first. A copy or a replay that was put beside them is not one."""
        found = filter(is_session, self.folder.glob(f"{index + 1:02d}_*"))
        runs: dict[tuple[int, str], Path] = {}
        for path in sorted(found, key=lambda path: (len(path.name), path.name)):
            manifest = open_session(path).manifest
            if manifest.get("mode") == "run":
                runs.setdefault((manifest.get("first_trial", 1), manifest.get("created", "")), path)
        return [runs[key] for key in sorted(runs)]

    def summary(self, outcome: Outcome) -> dict[str, Any]:
        position, steps = self.position, []
        for index, step in enumerate(self.record.steps):
            sessions = [open_session(path) for path in self.sessions(index)]
            trials = [trial for session in sessions for trial in session.trials]
            steps.append(
                {
                    "protocol": step.name,
                    "state": "done" if index < position else "begun" if sessions else "waiting",
                    "trials_complete": sum(trial["status"] == "complete" for trial in trials),
                    "trials_cut_short": sum(trial["status"] != "complete" for trial in trials),
                    "simulated": any(session.simulated for session in sessions),
                    "sessions": [str(session.path) for session in sessions],
                }
            )
        ending = {"status": outcome.status, "message": outcome.message}
        simulated = any(step["simulated"] for step in steps)
        return {"queue": str(self.folder), "simulated": simulated, **ending, "steps": steps}

    def close(self) -> None:
        lock, self._lock = self._lock, None
        if lock:
            lock.release()

    def _latest(self) -> tuple[int, Session | None]:
        """The last session, with its step. So moving an earlier one away does not repeat it."""
        for index in reversed(range(len(self.record.steps))):
            if found := self.sessions(index):
                return index, open_session(found[-1])
        return 0, None

    def _overrides(self, index: int, tuning: Mapping[str, Any]) -> dict[str, Any]:
        return {**self.record.rig_overrides, **tuning, **self.record.steps[index].rig_overrides}

    def _fresh(self, index: int, tuning: Mapping[str, Any], animal: Mapping[str, Any]) -> Plan:
        step = self.record.steps[index]
        return plan_run(
            build_protocol(step.name, step.protocol, str(self.folder / RECORD)),
            load_rig(self.record.rig_file, self._overrides(index, tuning)),
            speed=self.speed,
            seed=step.seed,
            trials=step.trials,
            out=next_part(self.folder / f"{index + 1:02d}_{safe_name(step.name)}"),
            animal=animal,
        )


def _read_record(folder: Path) -> _Record:
    if not is_queue(folder):
        raise InputError(f"{folder} is not the folder of a queue: it has no {RECORD}.")
    text = read_text(folder / RECORD, max_bytes=_MAX_RECORD_BYTES)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{folder / RECORD} is damaged: {error}. Restore it.") from error
    return validate(_Record, data, str(folder / RECORD))


@contextlib.contextmanager
def _naming(index: int, protocol: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Step {index + 1} ({protocol}): {error}") from error
