"""Decides whether a jump in the noise was one of the gain, which scales the spikes too."""

import numpy as np

from analysis.spikes._electrode import Electrode
from analysis.spikes._learned import Learned
from analysis.spikes._noise import Hiss

_NEAR = 0.2  # Of a size that a spike is expected to have.
_CONFIRMED = 4


class Gain:
    """The noise's colour gives a first answer at once. The spikes that follow can overturn it."""

    def __init__(self, electrode: Electrode) -> None:
        self._electrode = electrode
        self._other: tuple[float, int] | None = None  # The answer not taken, and its first sample.
        self._usual_v = 0.0

    def start_from(self, prior: Learned) -> None:
        noise = self._electrode.noise
        gain = noise.usual.gain_since(before := Hiss(*prior.noise))
        if gain != 1:
            self.jump(gain or 1.0, noise.usual_v / before.sd_v, 0)

    def jump(self, gain: float, ratio: float, since: int) -> None:
        """The noise has changed by `ratio` before `since`, and it seems the gain by `gain`."""
        self._scale(gain, since)
        judge = self._electrode.judge
        judge.set_levels(self._electrode.noise.sd_v)
        self._other, self._usual_v = (ratio if gain == 1 else 1 / gain, since), judge.usual_v

    def check(self, first: bool) -> None:
        """Unless this is the `first` look, the other answer has cost spikes, so it marks a gap."""
        own = self._electrode
        if not (self._other and self._usual_v) or own.inside:
            self._other = None
            return
        (other, since), events = self._other, own.history.events()
        events = events[(events["sample"] >= since) & ~events["follows"] & ~events["square"]]
        sizes = own.judge.sign * events["value_v"] / self._usual_v
        taken, rival = ((np.abs(sizes / size - 1) < _NEAR).sum() for size in (1, other))
        # What a smaller neighbour would reach under the opposite answer proves nothing.
        hash_top = own.judge.profile.neighbour_v / self._usual_v if own.judge.profile else 0.0
        taken, rival = (
            taken * (hash_top * other < 1 - _NEAR),
            rival * (hash_top < other * (1 - _NEAR)),
        )
        if rival >= 2 + 3 * taken:
            self._scale(other, since)
            own.judge.set_levels(own.noise.sd_v)
            if not first:
                self.review(since - own.trace.kept if since else 0)
        if rival >= 2 + 3 * taken or taken >= _CONFIRMED:
            self._other = None

    def review(self, since: int) -> None:
        """Marks what came since that sample, if it was judged wrongly."""
        own, judge, trace = self._electrode, self._electrode.judge, self._electrode.trace
        if own.inside:
            return
        wrong, _ = own.history.misjudged(judge, since, 1.0)
        first, samples = max(since, trace.origin), own.history.events()["sample"]
        signal_v = trace.filtered(own.channel, first, trace.now - own.history.half - own.dead)
        peaks = first + np.flatnonzero(judge.sign * signal_v > own.threshold_v)
        seen = np.append(samples, 2**62)
        if len(wrong) or (seen[np.searchsorted(seen, peaks - own.dead)] > peaks + own.dead).any():
            own.mark(since, trace.now, "changed")

    def _scale(self, gain: float, since: int) -> None:
        own = self._electrode
        if gain == 1:
            return
        own.noise.gain *= gain if since else 1.0  # The start is where its gain is 1.
        if profile := own.judge.present():
            own.judge.adopt(profile.scaled(gain))
        if own.pulses:
            shape_v = tuple(gain * v for v in own.pulses.pulse.shape_v)
            own.pulses.use(own.pulses.pulse.model_copy(update={"shape_v": shape_v}))
        if own.sorter:
            own.sorter.scale(gain)
