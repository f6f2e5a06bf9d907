"""The hardest case for the loop: the stimulus is set anew for each frame."""

from rig._contracts import Experiment, Rig, Steps, TrialSettings
from stimuli import Grating


class Length(TrialSettings):
    length_s: float = 10.0


class EveryFrame(Experiment):
    Trial = Length
    stimuli = (Grating,)

    def trial(self, rig: Rig, trial: Length) -> Steps:
        end_s, frame, tail = rig.time_s + trial.length_s, None, rig.tail
        while rig.time_s < end_s:
            if tail.next_frame != frame:
                frame = tail.next_frame
                rig.screen.show(Grating(speed_mm_s=0.0 if tail.onset else 10.0))
            yield
