import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import InputError
from rig._analyze import Grouped
from rig._analyze._pooling import analysed
from rig._analyze._runner import analyze
from rig._batch import Work
from rig._files.tables import TableFormat
from tests.analysis.optic_flow import flies
from tests.runs import simulate

BRIEF = {"still_s": 0.1, "rotation_s": 0.2, "rest_s": 0.02}


@pytest.fixture
def run(tmp_path):
    def run(table, **options):
        names = {"blank": "blank_deg", "injected": "injected_cell"}
        table = table.drop(columns="covered", errors="ignore").rename(columns=names)
        table.to_csv(tmp_path / "flies.csv", index=False)
        return analyze("optic-flow", tmp_path / "flies.csv", **options).result

    return run


@pytest.mark.parametrize(("coupled", "share"), [(True, 0.85), (False, 0.0)])
def test_a_session_shows_whether_a_patch_is_filled_in(tmp_path, coupled, share):
    keys = {
        "speed_deg_s": 30,
        "axis_deg": -45,
        "blank_deg": [[], [22.5]],
        "daq.fly.coupled": coupled,
    }
    session = simulate("optic-flow", tmp_path / "s", BRIEF | keys)
    result = analyze("optic-flow", session.path).result
    assert result["measures"]["filled_in"]["mean"] == pytest.approx(share, abs=0.1)
    assert result["simulated"]
    assert "describes that fly alone" in result["findings"][0]


def test_injections_give_back_the_network(tmp_path):
    keys = {"step_s": 0.1, "rest_s": 0.02, "daq.fly.network.attenuation": -0.1}
    session = simulate("current-injection", tmp_path / "s", keys, trials=8)
    result = analyze("optic-flow", session.path).result
    assert result["measures"]["input_resistance_mohm"]["mean"] == pytest.approx(4, abs=0.1)
    assert result["measures"]["attenuation"]["mean"] == pytest.approx(-0.1, abs=0.02)
    assert result["network"]["gap_us"] == pytest.approx(9 / (8 * 1.1), rel=0.05)


def test_groups_of_flies_are_compared_as_scipy_compares_them(run):
    random = np.random.default_rng(0)
    table = pd.concat(
        [flies.rotations(7, random), flies.injections(7, random).eval("trial = trial + 99")]
    )
    table["genotype"] = np.where(table["fly"] < "f3", "control", "shakB")
    result = run(table, by="genotype")
    each = pd.DataFrame(result["flies"])["filled_in"]
    assert each.mean() == pytest.approx(flies.FILLED_IN, abs=0.12)
    (found,) = (row for row in result["contrasts"] if row["measure"] == "filled_in")
    assert found["p"] == pytest.approx(stats.ttest_ind(each[3:], each[:3], equal_var=False).pvalue)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.drop(columns="speed_deg_s"), "either a speed_deg_s or a current_na"),
        (lambda table: table.drop(columns="axis_deg"), "no axis_deg"),
        (lambda table: table.assign(blank="left"), "no list of azimuths"),
        (lambda table: table.assign(cell="HS" + table["cell"].astype(str)), "names no VS cell"),
        (lambda table: pd.concat([table, table[:1]]), "listed twice"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(run, change, words):
    with pytest.raises(InputError, match=words):
        run(change(flies.rotations(1, np.random.default_rng(0))))


def test_a_name_in_two_tables_is_two_flies_unless_they_are_paired(tmp_path):
    for name, resistances in (("a", (3, 4, 5)), ("b", (4, 6, 9))):
        rows = [f"{fly},1,VS1,{mohm},VS1,1" for fly, mohm in enumerate(resistances)]
        header = "fly,trial,cell,potential_mv,injected_cell,current_na"
        (tmp_path / f"{name}.csv").write_text("\n".join([header, *rows]))
    inputs = [tmp_path / "a.csv", tmp_path / "b.csv"]

    def result_of(paired, **settings):
        grouped = Grouped(("input",), paired=paired)
        return analysed("optic-flow", inputs, settings, TableFormat(), grouped, Work())[0].result

    apart, merged = result_of(None), result_of(None, merge_flies=True)
    assert (len(apart["flies"]), apart["contrasts"][0]["paired"]) == (6, False)
    assert (len(merged["flies"]), merged["contrasts"][0]["paired"]) == (3, True)
    assert any("once for each input" in warning for warning in result_of(True)["warnings"])
