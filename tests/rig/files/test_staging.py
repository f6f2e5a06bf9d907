import pytest

from analysis import InputError
from rig._files import staging_folder, write_whole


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


def test_a_file_that_cannot_be_put_in_place_leaves_nothing_behind(tmp_path):
    write_whole(tmp_path / "new" / "queue.toml", "é")
    assert (tmp_path / "new" / "queue.toml").read_bytes() == "é".encode()
    with pytest.raises(InputError, match="Cannot write"):
        write_whole(tmp_path / "new", b"")
    assert [path.name for path in tmp_path.iterdir()] == ["new"]
