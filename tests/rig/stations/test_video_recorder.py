from unittest import mock

import pytest

from hardware._devices import CameraInfo
from rig._config import VideoSettings
from rig._session import DiskError, Recorder
from rig._stations._video_recorder import VideoRecorder


def test_a_dead_encoder_is_named_where_polling_its_pipe_raises_as_on_windows(tmp_path):
    recorder, info = Recorder(tmp_path, may_wait=False), CameraInfo("", 16, 16, 8, 10)
    video = VideoRecorder(recorder, "camera", VideoSettings(mode="lossy"), info, real_time=True)
    broken = mock.Mock(side_effect=BrokenPipeError)
    video._link = mock.Mock(poll=broken, recv=broken)
    with pytest.raises(DiskError, match="killed or crashed"):
        video.check()
