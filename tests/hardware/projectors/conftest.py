import pytest

from tests.hardware.projectors.desktop import own_desktop


@pytest.fixture(scope="module")
def desktop(tmp_path_factory):
    with own_desktop(tmp_path_factory.mktemp("desktop")) as desktop:
        yield desktop
