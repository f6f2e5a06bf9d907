"""Goes on learning an electrode's noise, cell and templates, at the end of each step."""

import math

import numpy as np

from analysis.spikes._cells import Cells
from analysis.spikes._electrode import Electrode
from analysis.spikes._events import (
    CLEAR,
    DISCHARGE,
    OTHER,
    SMALLER,
    SPIKE,
    Events,
    likeness,
    quantile,
)
from analysis.spikes._gain import Gain
from analysis.spikes._learned import Learned, Membrane, Profile
from analysis.spikes._membrane import MembraneWatch, is_action_potential
from analysis.spikes._profile import RUNNING, SIGN_OF_POLARITY, STANDS_OUT, STEP_LIKE, learn_profile
from analysis.spikes._rhythm import PulseCanceller, find_pulse
from analysis.spikes._templates import Templates

_EAGER, _REVIEW = 2, 16  # Steps between looks at a cell that is not yet known, and one that is.
_LEVEL_LAG_S = 2.5  # The resting level is a median over 4 s.
_CHANGED_S, _REPLACED_S = 1.5, 20.0  # Silence before a like, or an unlike, group takes over.


class Learner:
    """A cell that is known and fires is never given up for another."""

    def __init__(self, electrode: Electrode, cells: Cells, prior: Learned | None) -> None:
        self._electrode, self._judge, self._prior = electrode, electrode.judge, prior
        self._cells, self._whole = cells, bool(prior and prior.whole)
        self.templates = electrode.sorter and Templates(electrode.sorter, cells, electrode.channel)
        self.clockwork_hz: float | None = None
        self.notes: list[str] = []
        self._from = self._since = 0  # When this cell came, and when its profile last changed.
        self._borrowed = bool(prior and not prior.whole)  # The electrode may have moved since.
        self._same_level = True  # As that at which the membrane was learned.
        self.gain = Gain(electrode)
        self._small, self._patience = 0, 3  # Odd small spikes, and how many call for a look.
        self._news = 0  # Peaks above the noise since the last look.
        if self.templates:
            self.templates.told = self._tell_of_split

    @property
    def _floor_v(self) -> float:
        return self._electrode.settings.threshold_sd * self._electrode.noise.usual_v

    def recall(self) -> None:
        """Takes on what was learned before, once the noise says at what gain."""
        own, prior = self._electrode, self._prior
        if prior is None or math.isnan(own.noise.usual_v):
            return
        self._prior, own.membrane = None, prior.membrane
        self._judge.adopt(prior.profile)
        own.pulses = PulseCanceller(prior.pulse, own.rate_hz) if prior.pulse else None
        if self.templates:
            self.templates.load(prior.templates)
        self.gain.start_from(prior)

    def learned(self) -> Learned | None:
        own = self._electrode
        if math.isnan(own.noise.usual_v):
            return self._prior
        return Learned(
            rate_hz=own.rate_hz,
            noise=own.noise.usual,
            profile=self._judge.present(),
            membrane=own.membrane,
            pulse=own.pulses.pulse if own.pulses else None,
            templates=self.templates.stored() if self.templates else (),
        )

    def begin(self, events: Events, watch: MembraneWatch) -> None:
        """Learns at once whatever is not yet known."""
        own, judge = self._electrode, self._judge
        self.gain.check(first=True)
        self._find_pulses(events)
        if not (judge.profile and (self._whole or judge.profile.clear)):
            judge.adopt(self._profile(events))
        self._follow_level(None)
        if not (self._whole and own.membrane and self._same_level):
            own.membrane = self._membrane(watch)
        judge.set_levels(own.noise.sd_v)
        if self.templates and not self.templates.sorter.units:
            self.templates.clear_v = STANDS_OUT * self._floor_v
            self.templates.found(events := self._sortable(events))
            if judge.profile:
                sizes_v = np.abs(events["value_v"])
                self.templates.ensure(events[(sizes_v > judge.lone_v) & (sizes_v < judge.limit_v)])

    def go_on(self, new: Events | None, steps: int) -> None:
        own, judge, now = self._electrode, self._judge, self._electrode.trace.now
        if new is not None:
            self._news += int(np.count_nonzero(np.abs(new["value_v"]) > CLEAR * self._floor_v))
            small = (new["verdict"] == SPIKE) & (np.abs(new["value_v"]) < 0.6 * judge.usual_v)
            self._small += int(np.count_nonzero(small & ~new["follows"]))
        if self.templates:
            self.templates.clear_v = STANDS_OUT * self._floor_v
            if new is not None:
                sortable = self._sortable(new[new["verdict"] <= SPIKE])
                self.templates.collect(sortable[(sortable["unit"] >= 0) | ~sortable["crowded"]])
            self.templates.work()
        self._borrowed = self._borrowed and own.reported < 8
        self._follow_level(self._electrode.trace.now - round(_LEVEL_LAG_S * own.rate_hz))
        if not (own.membrane and self._whole and self._same_level) and (
            own.membrane or own.watch.possible
        ):
            self._follow_membrane(steps)
        strong = judge.usual_v > CLEAR * self._floor_v * 1.1 or judge.drowned
        known = judge.profile and (self._whole or (judge.profile.clear and strong))
        silent = now - max(own.last_spike, self._since) > _CHANGED_S * own.rate_hz
        intruded = self._small >= self._patience and not self._whole
        if not self._news or steps % (_REVIEW if known and not (silent or intruded) else _EAGER):
            return
        self._news, events = 0, own.history.events()
        if steps % (_REVIEW * (1 + (steps > 4 * _REVIEW))) == 0 or not (known or len(events) > 200):
            self._find_pulses(events)
        if not known:
            self._adopt(self._profile(events))
        elif silent and not (self.templates or own.inside):
            self._replace(events)
        elif intruded or (not self._whole and steps % (2 * _REVIEW) == 0):
            self._small, self._patience = 0, min(self._patience * (1 + intruded), 64)
            self._refine(events)

    def _profile(self, events: Events) -> Profile | None:
        own = self._electrode
        sign = SIGN_OF_POLARITY[own.settings.polarity]
        ratios = events["noise_v"] / own.noise.usual_v
        if own.history.forgets:  # The gain may have been another.
            events = events[np.abs(np.log(ratios)) < 0.35]
        else:  # A survey has undone any change of gain, but more noise makes more peaks.
            events = events[np.abs(events["value_v"]) > ratios * self._floor_v]
        return learn_profile(events, self._floor_v, sign, own.rate_hz, own.half)

    def _sortable(self, events: Events) -> Events:
        sizes_v = self._judge.sign * events["value_v"]
        usable = ~events["square"] & (events["verdict"] != DISCHARGE)
        return np.asarray(events[usable & (sizes_v > self._electrode.threshold_v)])

    def _find_pulses(self, events: Events) -> None:
        own = self._electrode
        if found := find_pulse(events, CLEAR * self._floor_v, own.rate_hz):
            pulse, members, foreign = found
            size_v = max(map(abs, pulse.shape_v))
            if foreign and own.settings.remove_discharge and not own.pulses:
                own.pulses = PulseCanceller(pulse, own.rate_hz)
                if len(counted := events["sample"][members & (events["verdict"] == SPIKE)]):
                    own.mark(int(counted[0]), self._electrode.trace.now, "changed")
                events["verdict"][members] = DISCHARGE
                if not self._whole:
                    self._judge.adopt(self._profile(events))
            elif own.pulses:
                own.pulses.use(pulse)
            elif size_v > self._judge.lone_v:
                self.clockwork_hz = 1 / pulse.period_s

    def _adopt(self, profile: Profile | None, sizes: bool = True) -> None:
        """Marks the stretch whose spikes the new profile would change."""
        own, judge = self._electrode, self._judge
        if profile is None:
            return
        judge.adopt(profile, sizes)
        judge.set_levels(own.noise.sd_v)
        if own.inside or own.sorter or judge.fixed_v is not None:
            return
        wrong, taken = own.history.misjudged(judge, self._from, 1.15)
        if len(wrong) >= max(1, 0.1 * taken):
            start = self._since if 0 < taken < 2 * len(wrong) > 200 else int(wrong["sample"][0])
            own.mark(start - own.dead, int(wrong["sample"][-1]) + own.dead, "changed")
            self._since = self._electrode.trace.now

    def _refine(self, events: Events) -> None:
        """Renews the cell's shape and its divide from a neighbour."""
        judge = self._judge
        reaches_v = np.maximum(np.abs(events["value_v"]), events["other_v"])
        new = self._profile(events[reaches_v < judge.limit_v])
        if new and new.clear and new.sign == judge.sign and new.divide_v < 0.8 * judge.usual_v:
            self._adopt(new, sizes=False)

    def _replace(self, events: Events) -> None:
        """Takes on a group that has appeared since the cell fell silent."""
        own, old = self._electrode, self._judge.profile
        last = max(own.last_spike, self._since - 1)
        new = self._profile(events[events["sample"] > last])
        if not (old and new and new.clear):
            return
        low_v, high_v = (quantile(np.array(new.sizes_v), share) for share in (0.2, 0.8))
        before = events[(events["sample"] < last - 0.1 * own.rate_hz) & ~events["follows"]]
        before = before[np.isin(before["verdict"], (SMALLER, OTHER))]
        sizes_v = new.sign * before["value_v"]
        if low_v < old.neighbour_v and high_v > old.neighbour_v / 2 and old.neighbour_is_cell:
            return
        if np.count_nonzero((sizes_v > low_v) & (sizes_v < high_v)) >= 3:
            return
        alike = likeness(np.array(old.shape), np.array(new.shape)) > 0.9
        if alike or self._borrowed or self._electrode.trace.now - last > _REPLACED_S * own.rate_hz:
            ratio = quantile(np.array(new.sizes_v), 0.5) / self._judge.usual_v
            self.notes.append(
                f"On channel {self._cells.channels[own.channel]} the spikes stopped at "
                f"{max(last, 0) / own.rate_hz:.1f} s, and ones {ratio:.2g} times as large took "
                "their place. They are counted as the same cell: check that it is."
            )
            self._since = self._from = int(last) + 1
            self._adopt(new.model_copy(update={"sizes_v": new.sizes_v[-RUNNING:]}))

    def _membrane(self, watch: MembraneWatch) -> Membrane | None:
        own, profile = self._electrode, self._judge.profile
        if own.settings.signal != "auto":
            return watch.learn(own.noise.usual_v) if own.settings.signal == "membrane" else None
        membrane = watch.learn(own.noise.usual_v)
        if (
            membrane
            and profile
            and profile.shift < (STEP_LIKE if profile.sign < 0 else STEP_LIKE / 2)
        ):
            # Brief events that come back at once are extracellular spikes, on an offset.
            count = sum(not r.pulse and r.rise_v > membrane.height_v / 2 for r in watch.rises)
            tall = membrane.height_v > -0.7 * membrane.foot_v and (count > 8 or not profile.clear)
            larger = profile.largest_v > membrane.height_v and len(profile.sizes_v) >= 3
            if not tall and (larger or (profile.clear and count <= 8)):
                return None
        if old := own.membrane:
            return old if membrane and old.height_v and not membrane.height_v else membrane
        return membrane

    def _follow_level(self, since: int | None) -> None:
        """No cell's rest moves threefold, so the gain has, and the membrane is learned anew."""
        own, rest_v = self._electrode, self._electrode.watch.rest_v
        if not (own.membrane and own.watch.possible and own.settings.signal == "auto"):
            return
        if own.watch.has_left(own.membrane.rest_v):
            own.membrane, self._same_level = Membrane(rest_v=rest_v), False
            if since is not None:
                own.watch.rises.clear()
                own.mark(since, own.trace.now, "changed")

    def _follow_membrane(self, steps: int) -> None:
        own = self._electrode
        old = own.membrane
        if old and old.height_v and steps % 8:
            return
        new = self._membrane(own.watch)
        if (
            new is None
            and old
            and self._electrode.trace.now - own.last_spike < _REPLACED_S / 4 * own.rate_hz
        ):
            return
        own.membrane = new
        if new and not old:
            events = own.history.events()
            taken = events["sample"][events["verdict"] == SPIKE].tolist()
            real = [
                r.sample for r in own.watch.rises if not r.pulse and is_action_potential(r, new)
            ]
            if abs(len(taken) - len(real)) > 1:
                own.mark(min(taken + real) - own.dead, max(taken + real) + own.dead, "changed")

    def _tell_of_split(self, old: int, new: int, since: int) -> None:
        name, other, rate_hz = *map(self._cells.name_of, (old, new)), self._electrode.rate_hz
        now_s = self._electrode.trace.now / rate_hz
        self.notes.append(
            f"{other} was told apart from {name} at {now_s:.1f} s. From about "
            f"{since / rate_hz:.1f} s until then, its spikes were counted as those of {name}. "
            "Replay the session with spikes.sort set, to sort all of it anew."
        )
