import pytest

from rig._files import staging_folder


def test_it_is_as_open_as_any_other_folder_and_goes_even_after_an_error(tmp_path):
    (tmp_path / "plain").mkdir()

    def fail_half_way():
        with staging_folder(tmp_path) as folder:
            assert folder.stat().st_mode == (tmp_path / "plain").stat().st_mode
            (folder / "half.csv").touch()
            raise OSError("The disk is full")

    with pytest.raises(OSError, match="full"):
        fail_half_way()
    assert [path.name for path in tmp_path.iterdir()] == ["plain"]
