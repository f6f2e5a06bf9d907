import sys
from contextlib import ExitStack

import pytest

from hardware._positioners import PositionerSettings
from tests.hardware.standins.driving import create


@pytest.fixture
def connect():
    """Powers a controller, and returns it with an unopened driver."""
    if sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    with ExitStack() as stack:

        def connect(controller, clock=None, **keys):
            stack.enter_context(controller)
            stage = create(PositionerSettings, controller.section() | keys, clock)
            stack.callback(stage.close)
            return controller, stage

        yield connect
