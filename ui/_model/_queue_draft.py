"""A queue while it is being edited."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._config import ConfigError, available, locate, parse_assignments, validate
from rig._contracts import describe_failure
from rig._engine import Queue, Step, expected_duration_s, plan_step, read_queue, write_queue
from ui._model._form_fields import toml_value
from ui._model._next_run import Choice


@dataclass
class QueueDraft:
    name: str = "queue"
    steps: list[Step] = field(default_factory=list)
    forecasts: list[tuple[int, float, str]] = field(default_factory=list)  # Trials, s, problem.
    stale: bool = True  # The forecasts are not of these steps, or not of the chosen rig.
    edited: bool = False

    @classmethod
    def open(cls, path: Path) -> "QueueDraft":
        return cls(path.stem, read_queue(path))

    @property
    def duration_s(self) -> float:
        return sum(step.wait_s for step in self.steps) + sum(s for _, s, _ in self.forecasts)

    @property
    def problem(self) -> str:
        found = (f"Step {n}: {said}" for n, (*_, said) in enumerate(self.forecasts, 1) if said)
        return next(found, "")

    def save(self, path: Path) -> None:
        write_queue(self.steps, path)
        self.name, self.edited = path.stem, False

    def put(self, index: int, protocol: Path, wait: str, trials: str, changes: str) -> None:
        """Replaces a step, or adds one after the last, from what was typed."""
        named = available("protocol").get(protocol.stem) == protocol
        keys = {
            "protocol": protocol.stem if named else str(protocol),
            "wait_s": wait.strip() or 0,
            "trials": trials.strip() or None,
            "seed": self.steps[index].seed if index < len(self.steps) else None,
            "set": parse_assignments(filter(str.strip, changes.split(";"))),
        }
        self.steps[index : index + 1] = [validate(Step, keys, "This step")]
        self.stale = self.edited = True

    def move(self, index: int, by: int) -> int:
        """Returns where it is now."""
        to = min(max(index + by, 0), len(self.steps) - 1)
        self.steps.insert(to, self.steps.pop(index))
        self.stale = self.edited = True
        return to

    def remove(self, index: int) -> None:
        del self.steps[index]
        self.stale = self.edited = True

    def protocol_file(self, index: int) -> Path:
        return locate("protocol", self.steps[index].protocol)

    def changes_text(self, index: int) -> str:
        return "; ".join(f"{k}={toml_value(v)}" for k, v in self.steps[index].overrides.items())

    def forecast(self, choice: Choice) -> None:
        self.forecasts, self.stale = [], False
        for step in self.steps:
            try:
                plan = plan_step(step, choice.rig, _overrides(choice))
                self.forecasts.append((len(plan.trials), expected_duration_s(plan), ""))
            except ConfigError as error:
                said = "; ".join(f"{key}: {text}" for key, text in error.problems.items())
                self.forecasts.append((0, 0.0, said))
            except Exception as error:  # A user's own experiment may raise anything.
                said = str(error) if isinstance(error, InputError) else describe_failure(error)
                self.forecasts.append((0, 0.0, said))

    def begin(self, choice: Choice) -> Queue:
        return Queue.begin(
            self.name,
            self.steps,
            choice.rig,
            _overrides(choice),
            animal={key: text.strip() for key, text in choice.animal.items() if text.strip()},
            speed=1.0 if choice.is_real() else choice.speed,
            seed=choice.seed,
        )


def _overrides(choice: Choice) -> dict[str, Any]:
    return choice.tuning | ({"video.mode": choice.video} if choice.video else {})
