import numpy as np

from rig._session import _rows, around, count_missing
from tests.runs import replay


def test_missing_values_are_counted_across_pieces(tmp_path, monkeypatch):
    rows = [f"{n / 200},{'' if n % 7 == 0 else 0.01}" for n in range(100)]
    (tmp_path / "a.csv").write_text("\n".join(["time_s,angle_rad", *rows]))
    session = replay(tmp_path / "a.csv", tmp_path / "out")
    monkeypatch.setattr(_rows, "_PIECE_BYTES", 1000)
    assert count_missing(session, "tail", "angle_rad") == 15


def test_the_rows_around_some_times_interpolate_as_all_of_them_do():
    rows = np.rec.fromarrays([[0.0, 1, 1, 2, 3, 4, 5], np.arange(7.0) ** 2], names="time_s,y")
    for times_s in map(np.array, ([1.0], [2.5, 1.5], [-1.0], [5, 9.0], [np.nan, 3], [np.nan], [])):
        found, right = (
            np.interp(times_s, own["time_s"], own["y"], -1, -2)
            for own in (around(rows, times_s), rows)
        )
        np.testing.assert_array_equal(found[~np.isnan(times_s)], right[~np.isnan(times_s)])
    assert around(rows, np.array([2.5]))["time_s"].tolist() == [2, 3]
