"""Runs a protocol's trials one after another, a step for each datum."""

from collections.abc import Generator

from analysis import InputError
from hardware._devices import DeviceError
from rig._contracts import (
    Context,
    Experiment,
    ExperimentError,
    Rig,
    Steps,
    censored,
    describe_failure,
)


class Scheduler:
    """`state` is waiting, settling, trial, rest, paused, held or done."""

    def __init__(self, context: Context, experiment: Experiment) -> None:
        self.state = "waiting"
        self.pausing = False
        self.reason: str | None = None  # Why it ended before its last trial, if it chose to.
        self.trials_done = context.plan.first_trial - 1
        self._context = context
        self._experiment = experiment
        self._skipping = False
        self._rig = Rig(context.clock)
        for station in context.stations.values():
            if station.attribute:
                setattr(self._rig, station.attribute, station)
        for name, tracker in context.trackers.items():
            setattr(self._rig, name, tracker.for_trials)
        experiment.check_devices(self._rig)
        self._script = self._run()

    @property
    def hold(self) -> str | None:
        """Why a tracker wants the next trial to wait, if one does."""
        return next(filter(None, (t.hold for t in self._context.trackers.values())), None)

    def step(self) -> None:
        try:
            next(self._script, None)
        except (DeviceError, InputError):
            raise
        except (Exception, SystemExit) as error:
            failure = describe_failure(error, self._experiment.settings.experiment)
            raise ExperimentError(f"The experiment failed: {failure}") from error

    def skip(self) -> None:
        """Cuts short the current trial, or the current wait."""
        self._skipping = self.state in ("settling", "trial", "rest", "held")

    def abort(self, status: str) -> None:
        """Ends the script where it stands, and the trial under way with `status`."""
        try:
            self._script.close()
        finally:
            self._end_trial(status)

    def _run(self) -> Generator[None, None, None]:
        context, experiment, rig = self._context, self._experiment, self._rig
        plan, settings = context.plan, experiment.settings
        if any(station.status().get("awaiting_trigger") for station in context.stations.values()):
            yield from self._await_start()  # A microscope sends its trigger once it is answered.
        yield from rig.until(lambda: all(s.ready for s in context.stations.values()))
        self.state = "setup"
        yield from experiment.setup(rig) or ()
        yield from self._await_start()
        for number in range(plan.first_trial, len(plan.trials) + 1):
            first = number == plan.first_trial
            self.state = "settling" if first else "rest"
            if not first:
                yield from experiment.between_trials(rig) or ()
            yield from rig.until(
                lambda: self._skipping, settings.settle_s if first else settings.rest_s
            )
            self._skipping = False
            if self.pausing:
                self.state = "paused"
                context.event("paused")
                yield from rig.until(lambda: not self.pausing)
                context.event("resumed")
            if reason := self.hold:
                self.state = "held"
                context.event("held", message=reason)
                yield from rig.until(lambda: self._skipping or not self.hold)
                context.event("resumed")
            verdict = None if first else experiment.enough(rig)
            self.reason = (yield from verdict) if isinstance(verdict, Generator) else verdict
            if self.reason:
                break
            yield from self._trial(number)
        for station in context.stations.values():
            yield from station.conclude()
        self.state = "done"

    def _await_start(self) -> Generator[None, None, None]:
        for station in self._context.stations.values():
            yield from station.await_start()

    def _trial(self, number: int) -> Generator[None, None, None]:
        context, experiment, rig = self._context, self._experiment, self._rig
        self._skipping = False
        factors = context.plan.trials[number - 1]
        trial = experiment.Trial.model_validate(factors)
        self.state, context.trial, context.gaps = "trial", number, []
        rig.result = dict.fromkeys(experiment.results)
        context.event("trial_start", factors=factors, result=dict(rig.result))
        for station in context.stations.values():
            station.trial_started()
        steps: Steps = experiment.trial(rig, trial)
        if not isinstance(steps, Generator):
            raise TypeError("trial() must wait with `yield from`, as in `yield from rig.wait(1)`")
        try:
            while not self._skipping:
                yield next(steps)
        except StopIteration as end:
            rig.result |= end.value or {}
            self._end_trial("complete")
        else:
            for station in context.stations.values():
                station.make_safe()
            self._end_trial("skipped")
        finally:
            self._skipping = False
            steps.close()

    def _end_trial(self, status: str) -> None:
        context = self._context
        if (number := context.trial) is not None:
            kind = type(self._experiment)
            result = censored(kind, self._rig.result, context.gaps, context.plan.trackers)
            context.event("trial_end", status=status, result=result)
            self.trials_done, context.trial = number, None
