"""The hardest case for the loop: the stimulus follows the tail, frame by frame."""

from rig._experiments import Experiment, Rig, Steps, TrialSettings
from stimuli import Grating


class Length(TrialSettings):
    length_s: float = 10.0


class EveryFrame(Experiment):
    Trial = Length
    stimuli = (Grating,)

    def trial(self, rig: Rig, trial: Length) -> Steps:
        end_s, frame = rig.time_s + trial.length_s, None
        while rig.time_s < end_s:
            if rig.tail.next_frame != frame:
                frame = rig.tail.next_frame
                rig.screen.show(Grating(speed_mm_s=0.0 if rig.tail.onset else 10.0))
            yield
