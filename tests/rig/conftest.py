import sys
from contextlib import ExitStack

import pytest

from tests.hardware.standins.grbl import Grbl
from tests.hardware.standins.zaber import Zaber


@pytest.fixture
def power():
    """Switches a stage controller on, until the test ends."""
    if sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture(params=[Zaber, Grbl])
def controller(request, power):
    return power(request.param())
