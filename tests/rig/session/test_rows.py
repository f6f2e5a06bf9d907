from rig._session import _rows, count_missing
from tests.runs import replay


def test_missing_values_are_counted_across_pieces(tmp_path, monkeypatch):
    rows = [f"{n / 200},{'' if n % 7 == 0 else 0.01}" for n in range(100)]
    (tmp_path / "a.csv").write_text("\n".join(["time_s,angle_rad", *rows]))
    session = replay(tmp_path / "a.csv", tmp_path / "out")
    monkeypatch.setattr(_rows, "_PIECE_BYTES", 1000)
    assert count_missing(session, "tail", "angle_rad") == 15
