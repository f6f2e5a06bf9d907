"""`--by`, labels and drift, on a subject that does nothing but average."""

import pandas as pd
import pytest
from PIL import Image
from scipy import stats

from analysis import InputError
from analysis._settings import Settings
from rig._analyze import Subject, _pooling, _reading, _runner, analyze, report_drift
from rig._files.tables import Column

WILD, MUTANT = [1.0, 2.0, 1.5], [3.0, 5.5, 4.0]


def write(report, parts, settings, work):
    table = pd.concat(parts, ignore_index=True)
    report.result = {"fish": table["fish"].nunique()}
    report.finding(f"The mean is {table['x'].mean():g}.")
    fish = table.groupby("fish")["x"].agg(x="mean", x_se="sem", trials="size")
    design = {"speed": table["speed"]} if "speed" in table else None
    report.measures(fish.assign(y=fish["x"] ** 2), {"x": "X", "y": "Y"}, design)
    report.curve("line", [0, 1], [0, table["x"].mean()], xlabel="a", ylabel="b")
    report_drift(report, table.assign(trial=table.index), {"x": "X"})


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Analyses tables given as columns, by name. Nothing is written unless there is an `out`."""
    columns = [Column("fish", "text"), Column("x"), Column("speed", required=False)]
    subject = Subject("", "", Settings, lambda s, _: s.table(columns), write, replicate="fish")
    for module in (_pooling, _reading):
        monkeypatch.setattr(module, "find_subject", lambda name: subject)

    def run(tables, sheet=None, **options):
        if "out" not in options:
            monkeypatch.setattr(_runner, "write_report", lambda report, folder: folder)
        for name, table in (tables | ({"animals": sheet} if sheet else {})).items():
            pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", index=False)
        animals = tmp_path / "animals.csv" if sheet else None
        paths = [tmp_path / f"{name}.csv" for name in tables]
        result = analyze("any", paths, animals=animals, **options).result
        return result, " ".join(result["warnings"])

    return run


def six(names="abcdef", **labels):
    return {"fish": list(names), "x": WILD + MUTANT} | {
        name: [value for value in values for _ in range(6 // len(values))]
        for name, values in labels.items()
    }


def test_groups_are_contrasted_as_scipy_does_with_the_control_first(run):
    result, warned = run({"t": six(Genotype=["WT", "aaa"])}, by="genotype")
    x, y = result["contrasts"]
    theirs = stats.ttest_ind(MUTANT, WILD, equal_var=False)
    assert (x["measure"], x["groups"], x["n"], x["paired"]) == ("x", ["WT", "aaa"], [3, 3], False)
    assert x["difference"] == pytest.approx(8 / 3)
    assert [x["p"], *x["ci"]] == pytest.approx([theirs.pvalue, *theirs.confidence_interval()])
    assert x["p_holm"] == pytest.approx(2 * x["p"])
    assert y["p"] > x["p"]
    assert result["groups"][0]["findings"][0] == "The mean is 1.5."
    assert result["findings"][-1].startswith("All groups pooled: The mean")
    assert not warned


def test_unlike_data_are_never_pooled_without_a_word(run):
    extras = {"trial": [1, 2], "notes": ["a", "b"], "weight": [1.1, 1.2, 1.3, 1.4, 1.5, 1.6]}
    result, warned = run({"t": six(genotype=["wt", "mut"], drug=["", "MK801"], **extras)})
    assert result["pooled_over"] == ["genotype", "drug"]
    assert "differ in genotype (wt, mut) are pooled" in warned
    assert "contrasts" not in result
    assert run({"a": six(room=[1]), "b": six("ghijkl", room=[2])})[0]["pooled_over"] == ["room"]
    assert not run({"a": six(room=["1.0"]), "b": six("ghijkl", room=[1])})[1]


def test_a_mark_that_flickers_from_sample_to_sample_is_no_label(run):
    samples = {"fish": "a", "x": 1.0, "time_s": range(200), "saccade": ([0] * 9 + [1]) * 20}
    assert run({"t": samples | {"light": [0] * 100 + [1] * 100}})[0]["pooled_over"] == ["light"]


def test_the_same_animals_are_paired_but_only_in_what_an_animal_can_change(run):
    result, warned = run({"t": six("abcabc", drug=["before", "after"])}, by="drug")
    assert result["contrasts"][0]["p"] == pytest.approx(stats.ttest_rel(MUTANT, WILD).pvalue)
    assert "--unpaired" in warned
    for options in ({"by": "drug", "paired": False}, {"by": "genotype"}):
        result, warned = run({"t": six("abcabc", **{options["by"]: ["wt", "x"]})}, **options)
        assert (result["fish"], result["contrasts"][0]["paired"]) == (6, False)
        assert "taken as a different fish" in warned


def test_names_in_different_tables_are_paired_only_when_asked(run):
    tables = {"pre": {"fish": [1, 2, 3], "x": WILD}, "post": {"fish": [1, 2, 3], "x": MUTANT}}
    result, warned = run(tables, by="input")
    assert (result["contrasts"][0]["paired"], "add --paired" in warned) == (False, True)
    assert run(tables, by="input", paired=True)[0]["contrasts"][0]["paired"]


def test_a_sheet_adds_and_corrects_labels_and_animals_it_lacks_are_named(run):
    sheet = {"Fish": list("ABCDE"), "genotype": ["sibling", "Sibling ", "sibling", "-/-", "-/-"]}
    result, warned = run({"t": six(genotype=["sibling", "?"] * 3)}, sheet, by="genotype")
    assert result["contrasts"][0]["groups"] == ["sibling", "-/-"]
    assert result["contrasts"][0]["means"] == [1.5, 4.25]
    assert "The sheet is used" in warned
    assert "are in the pooled results only: those of f." in warned
    assert "'sibling' and 'Sibling' are one group" in warned
    with pytest.raises(InputError, match="lines 2 and 3 give one animal two values of genotype"):
        run({"t": six()}, {"fish": ["a", "a"], "genotype": ["x", "y"]}, by="genotype")


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ({"who": ["a"], "genotype": ["x"]}, "has no column fish, animal, id or input"),
        ({"fish": ["a"]}, "has only names"),
        ({"fish": [""], "genotype": ["x"]}, "has no names in its column fish"),
    ],
)
def test_a_sheet_that_says_nothing_is_refused(run, sheet, message):
    with pytest.raises(InputError, match=message):
        run({"t": six()}, sheet)


def test_a_sheet_tells_apart_animals_that_two_tables_name_alike(run):
    sheet = {"input": ["mon", "mon", "tue", "tue"], "fish": [1, 2, 1, 2], "sex": list("FMMF")}
    tables = {"mon": {"fish": [1, 2], "x": [1, 10]}, "tue": {"fish": [1, 2], "x": [20, 2]}}
    assert run(tables, sheet, by="sex")[0]["contrasts"][0]["means"] == [1.5, 15]
    assert "add a column `input`" in run(tables, {"fish": [1, 2], "sex": list("FM")}, by="sex")[1]


def test_several_groups_and_columns_and_a_control(run):
    table = six(genotype=["AA", "Aa", "aa"], dose=[10, 2] * 3)
    pairs = [row["groups"] for row in run({"t": table}, by="genotype")[0]["contrasts"][::2]]
    assert pairs == [["AA", "Aa"], ["AA", "aa"], ["Aa", "aa"]]
    rows = run({"t": table}, by="genotype", control="aa")[0]["contrasts"]
    assert {row["groups"][0] for row in rows} == {"aa"}
    result, _ = run({"t": table}, by="genotype,dose")
    assert [group["group"] for group in result["groups"][:2]] == ["AA, 2", "AA, 10"]
    assert {row["p"] for row in result["contrasts"]} == {None}
    assert "describes that fish alone" in result["findings"][1]


def test_one_animal_is_compared_with_itself_over_its_trials_and_said_to_be_alone(run):
    row = run({"t": six("aaaaaa", light=["dim", "full"])}, by="light")[0]["contrasts"][0]
    assert row["p"] == pytest.approx(stats.ttest_ind(MUTANT, WILD, equal_var=False).pvalue)
    assert row["basis"] == "Welch's t over 6 trials of one fish, so it describes that fish alone"


def test_groups_that_saw_different_stimuli_are_warned_of(run):
    table = six(genotype=["wt", "mut"], speed=[1, 2])
    assert "not shown the same conditions" in run({"t": table}, by="genotype")[1]
    assert "not shown the same conditions" not in run({"t": table}, by="speed")[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "genotyp"}, "Did you mean genotype"),
        ({"by": "room"}, "only the value '1'"),
        ({"by": "x"}, "over 12 values"),
        ({"by": ""}, "needs the name of a column"),
        ({"by": "genotype", "control": "het"}, "Choose from: wt; mut"),
        ({"by": "genotype", "paired": True}, "cannot be paired"),
        ({"paired": True}, "Add --by"),
    ],
)
def test_what_cannot_be_compared_is_refused(run, options, message):
    table = {"fish": range(14), "x": range(14), "genotype": ["wt", "mut"] * 7, "room": 1}
    with pytest.raises(InputError, match=message):
        run({"t": table}, **options)


def test_drift_is_warned_of(run):
    x = [trial * slope + trial % 2 for slope in (1, 1.1, 0.9) for trial in range(11)]
    result, warned = run({"t": {"fish": sorted("abc" * 11), "x": x}})
    assert result["drift"][0]["change"] == pytest.approx(10)
    assert "X drifts by +10 from the first trial to the last" in warned


def test_the_page_leads_with_the_groups_in_three_formats_and_names_stay_text(run, tmp_path):
    run({"t": six(genotype=["<b>$a_", "=1+1"])}, by="genotype", out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page[: page.index("Data quality")].count("<svg") == 2
    assert "<b>" not in page
    figures = tmp_path / "out" / "figures"
    assert (figures / "groups.pdf").read_bytes().startswith(b"%PDF")
    for name, width_mm in (("groups", 183), ("groups_line", 89)):
        with Image.open(figures / f"{name}.png") as picture:
            assert picture.width / 300 * 25.4 == pytest.approx(width_mm, abs=0.2)
    assert "'=1+1" in (tmp_path / "out" / "tables" / "group_values.csv").read_text()
