"""The tail from frame to frame, with the head watched and each frame's doubt named."""

from enum import IntEnum

from analysis.tail._calibration import Line, TailCalibration
from analysis.tail._head import Pose
from analysis.tail._head_watch import HeadWatch
from analysis.tail._ridge import Image, as_bytes
from analysis.tail._settings import TailSettings
from analysis.tail._tracker import TailSample, tail_workspace, untracked

_SHARPEST_RAD = 1.25  # No tail bends more within a tenth of its length,
_CURLED_RAD = 4.7  # nor curls through three quarters of a circle.
_SURE = 0.9  # The confidence asked of a tail whose head is hidden,
_ROOTED_RAD = 0.6  # and how far its first segment may then lie from the line.
# For this long after the head's clarity falls by this factor, this confidence is asked.
_GLARE_S, _FALL, _SURE_IN_GLARE = 0.25, 1.5, 0.97
_GONE_S = 0.05  # A larva unseen for this long has left, until its head is seen again.


class Doubt(IntEnum):
    """Why a frame is untracked."""

    NONE = 0
    UNSEEN = 1  # Too little of the tail stands out from the ground.
    COVERED = 2  # The shape changed, though the tail lay still, and something is passing over it.
    UNLIKELY = 3  # No tail has that shape, or moves in that way.
    SLIPPING = 4  # The head is not where it was a frame ago.
    UNLIT = 5  # The image is dark, or washed out.
    LEFT = 6  # The larva is no longer near the place where it was mounted.


class TailFollower:
    """Tracks the frames of one recording, in order. Its line moves with the larva's head.

    After each `track`, `doubt` says why the frame is untracked, if it is. `head` is the watch on
    the head, or None if the calibration has none. `stirred` says that either may have changed.
    """

    def __init__(self, calibration: TailCalibration, settings: TailSettings | None = None) -> None:
        from analysis.tail._kernel import INTRUDED, track

        self.calibration = calibration
        self.head = HeadWatch(calibration.head) if calibration.head else None
        self.doubt, self.stirred = Doubt.NONE, False
        self._kernel, self._intruded = track, INTRUDED
        self._min_confidence = max((settings or TailSettings()).min_confidence, 1e-9)
        self._work = work = tail_workspace(calibration, self._min_confidence)
        self._arguments = tuple(work)
        self._joints_rad, self._points_px = work.joints_rad, work.points_px
        self._pose = Pose()
        self._sliding = False
        self._clarity, self._clear_s = 0.0, 0.0
        self._missed_s: float | None = None
        self._plain = True  # Whether the head was in its place, and the tail tracked, last frame.

    @property
    def line_px(self) -> Line:
        """The tail line, where the larva lies now."""
        return self.calibration.moved(self._pose).line_px

    def track(self, pixels: Image, time_s: float) -> TailSample:
        """Tracks a grey uint8 or uint16 frame. The next call reuses the sample's arrays."""
        image, wide = as_bytes(pixels)
        head, light, looked = self.head, 1.0, False
        if head:
            looked = head.see_bytes(pixels, image, wide, time_s)
            if looked and head.pose is not self._pose:
                self._move(head.pose)
            light = head.light
        angle_rad, confidence, verdict, sharpest_rad = self._kernel(
            image, wide, time_s, light, *self._arguments
        )
        good = confidence >= self._min_confidence and not verdict
        good = good and sharpest_rad < _SHARPEST_RAD and -_CURLED_RAD < angle_rad < _CURLED_RAD
        self.stirred = looked or not (good and self._plain)
        if self.stirred:
            self.doubt = self._judge(time_s, confidence, verdict, good)
            self._plain, self._sliding = not self.doubt, bool(head and head.jumped)
            if self.doubt:
                unsure = confidence if self.doubt is Doubt.UNSEEN else 0.0
                return untracked(unsure, self._joints_rad, self._points_px)
        return tuple.__new__(TailSample, (angle_rad, confidence, self._joints_rad, self._points_px))

    def warm_up(self, pixels: Image) -> None:
        """Does the slow work of a first call, and of a first search, and remembers nothing."""
        spare = TailFollower(self.calibration)
        spare.track(pixels, 0.0)
        spare.track(pixels[::-1, ::-1], 1.0)

    def _judge(self, time_s: float, confidence: float, verdict: int, good: bool) -> Doubt:
        head = self.head
        if head and not head.present:
            rooted = good and confidence > _SURE and abs(self._joints_rad[0]) < _ROOTED_RAD
            if rooted and self.doubt is not Doubt.LEFT:  # Something hides the head alone.
                self._missed_s = None
                return Doubt.NONE
            if head.unlit:
                return Doubt.UNLIT
            if self._missed_s is None:
                self._missed_s = time_s
            return Doubt.LEFT if time_s - self._missed_s >= _GONE_S else Doubt.SLIPPING
        self._missed_s = None
        if head and head.jumped and not self._sliding:
            return Doubt.SLIPPING
        if confidence < self._min_confidence:
            return Doubt.UNSEEN
        # Glare on the head alone would lower what is asked of the tail.
        if head and self._just_fell(head.clarity, time_s) and confidence < _SURE_IN_GLARE:
            return Doubt.UNLIT
        return (
            Doubt.NONE if good else Doubt.COVERED if verdict == self._intruded else Doubt.UNLIKELY
        )

    def _just_fell(self, clarity: float, time_s: float) -> bool:
        if time_s - self._clear_s > _GLARE_S:
            self._clarity = clarity
        if clarity < self._clarity / _FALL:
            return True
        self._clarity, self._clear_s = max(clarity, 0.95 * self._clarity), time_s
        return False

    def _move(self, pose: Pose) -> None:
        old, work = self._pose, self._work
        work.paths[2] = pose.offset + pose.spin / old.spin * (work.paths[2] - old.offset)
        self._pose = pose
        self._arguments = (pose.place(work.base), pose.spin * work.reach, *work[2:])
