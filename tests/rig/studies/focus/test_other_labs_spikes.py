import numpy as np
import pytest

from analysis import InputError
from hardware._recordings import SampleFormat
from rig._analyze import Source
from rig._files.tables import Column, TableFormat, read_table
from rig._studies.focus._looming_described import LoomingAnalysis
from rig._studies.focus._looming_tables import sweeps_in_table
from rig._studies.focus._spike_files import trains_in_file
from rig._studies.focus._spike_tables import trains_in_table
from tests.runs import fishrig


def source_of(path, text=None):
    if text:
        path.write_text(text, encoding="utf-8")
    return Source(path, path.stem, TableFormat())


def shape_of(trains):
    return {t.cell: [(len(s.times_s), s.condition) for s in t.stretches] for t in trains}


def test_real_tables_give_their_known_rates(data, tmp_path):
    names = "unit_column", "sweep_column", "direction_case"
    paths = [data / "ephys_hard" / f"{name}.csv" for name in names]
    found = fishrig("analyze", "spikes", *paths, "--jobs=1", "--set=figure_cells=0").json
    rates_hz = [cell["rate_hz"] for cell in found["cells"]]
    assert sorted(rates_hz[:2]) == pytest.approx([119.2, 139.3], abs=0.05)
    assert rates_hz[2:4] == [pytest.approx(139, abs=1), pytest.approx(8.366, abs=5e-4)]


@pytest.mark.parametrize("cell", ["Unit", "neuron_id", "Cluster ID"])
def test_other_names_for_cell_and_trial_are_used_and_named(tmp_path, cell):
    source = source_of(tmp_path / "a.csv", f"{cell},Sweep,time_s\na,1,.1\na,2,.2\nb,1,.3\n")
    trains = trains_in_table(source, 1.0)
    assert [len(train.stretches) for train in trains] == [2, 1]
    assert f"{cell!r} is taken to be the cell" in source.warnings[0]


def test_spellings_of_one_label_are_joined(tmp_path):
    header = "cell;trial;direction;speed_cm_s;time_s\n"
    clean = source_of(
        tmp_path / "a.csv", header + "ON a;1;looming;2.5;0,1\n" * 2 + "ON a;1;looming;2.5;0,3"
    )
    typed = source_of(
        tmp_path / "b.csv", header + "ON a;1;looming;2.5;0,1\n" * 2 + "on A;1,0;LOOMING;2,50;0,3"
    )
    assert shape_of(trains_in_table(typed, None)) == shape_of(trains_in_table(clean, None))
    assert "the cell 'on A' is taken to be 'ON a'" in typed.warnings[0]


def test_an_unused_column_that_splits_the_rows_is_named(tmp_path):
    rows = [f"c,1,looming,2,{n / 50},{n % 2},{n / 7:.5f},wt,{n % 3 == 0}" for n in range(40)]
    text = "\n".join(["cell,trial,direction,speed_cm_s,time_s,Tier,size,line,burst", *rows])
    for read, option in (trains_in_table, None), (sweeps_in_table, LoomingAnalysis()):
        read(source := source_of(tmp_path / "a.csv", text), option)
        (warning,) = source.warnings
        assert "rows that differ in 'Tier' are pooled" in warning


def test_a_column_that_gives_the_unit_of_time_is_no_cell(tmp_path):
    with pytest.raises(InputError, match="gives time_s in ms"):
        trains_in_table(source_of(tmp_path / "a.csv", "time_s,unit\n1,ms\n2,ms\n"), None)


def test_further_columns_come_as_text(tmp_path):
    (tmp_path / "a.csv").write_text("x,Fish line\n1, wt \n2,\n")
    assert read_table(tmp_path / "a.csv", [Column("x")], labels=True)["Fish line"].tolist() == [
        "wt",
        "",
    ]


@pytest.mark.parametrize("channel", [None, "unit"])
def test_a_pause_of_one_channel_changes_no_train(data, channel):
    both, *others = (
        trains_in_file(
            source_of(data / "ephys_hard" / f"pause_{name}.smr"), channel, SampleFormat()
        )[0]
        for name in ("both", "first", "second")
    )
    intervals_s = np.concatenate([np.diff(stretch.times_s) for stretch in both.stretches])
    assert intervals_s.std() / intervals_s.mean() == pytest.approx(1.29, abs=0.03)
    for other in others:
        for ours, theirs in zip(other.stretches, both.stretches, strict=True):
            assert np.array_equal(ours.times_s, theirs.times_s)


def test_spikes_that_spike2_exported_as_counts_are_offered(data):
    source = source_of(data / "ephys_hard" / "spike2_export.mat")
    (train,) = trains_in_file(source, "probea07e", SampleFormat())
    assert train.stretches[0].duration_s == pytest.approx(20, abs=1e-3)
    with pytest.raises(InputError, match=r"Choose from: EEG, onset"):
        trains_in_file(source, "nothing", SampleFormat())


def table_of(path, times_s):
    return source_of(path, "time_s\n" + "".join(f"{time_s:.6f}\n" for time_s in times_s))


def test_a_table_of_samples_is_not_taken_for_spike_times(tmp_path):
    with pytest.raises(InputError, match=r"a row every 0\.05 ms"):
        trains_in_table(table_of(tmp_path / "a.csv", np.arange(1000) / 20_000), None)


def test_trains_put_end_to_end_are_warned_of_and_shuffled_rows_are_not(tmp_path):
    times_s = np.random.default_rng(0).uniform(0, 5, (2, 50))
    trains_in_table(joined := table_of(tmp_path / "a.csv", np.sort(times_s).ravel()), None)
    assert "backwards at line 52" in joined.warnings[0]
    for order in times_s.ravel(), np.sort(times_s.ravel())[::-1]:
        trains_in_table(source := table_of(tmp_path / "b.csv", order), None)
        assert not source.warnings


def test_an_export_with_gaps_points_to_its_session(tmp_path):
    (tmp_path / "spike_gaps.csv").write_text("start_s,end_s\n0,0.003\n1,2\n2,4\n")
    trains_in_table(source := table_of(tmp_path / "spikes.csv", [0.5, 0.7, 4.5]), None)
    assert "marks 3 s" in source.warnings[0]
