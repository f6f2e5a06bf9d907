import pytest

from hardware._devices import DeviceError
from hardware._projectors._screens import choose_screen

ONE, TWO, THREE = ["Dell"], ["Dell", "DLP"], ["Dell", "DLP", "Dell"]


@pytest.mark.parametrize(
    ("names", "wanted", "allow_primary", "chosen"),
    [
        (TWO, None, False, 1),
        (TWO, None, True, 1),
        (ONE, None, True, 0),
        (TWO, 0, True, 0),
        (THREE, "DLP", False, 1),
        (THREE, 2, False, 2),
    ],
)
def test_choices(names, wanted, allow_primary, chosen):
    assert choose_screen(names, wanted, allow_primary) == chosen


@pytest.mark.parametrize(
    ("names", "wanted", "allow_primary", "message"),
    [
        (ONE, None, False, "a second screen"),
        (ONE, 1, True, "screen 1, which is not connected"),
        (ONE, "DLP", True, "'DLP', which is not connected"),
        (TWO, 0, False, "where the operator works"),
        (TWO, "Dell", False, "where the operator works"),
        (THREE, None, False, "More than one"),
        (THREE, "Dell", False, "More than one"),
    ],
)
def test_refusals_list_the_screens(names, wanted, allow_primary, message):
    with pytest.raises(DeviceError, match=f'{message}.*0 "Dell"'):
        choose_screen(names, wanted, allow_primary)
