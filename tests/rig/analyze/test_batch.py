"""The batch runner and its reports, with a subject that only adds up a column."""

import csv
import json
import multiprocessing
import os
import socket
import threading
from contextlib import contextmanager
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd
import pytest

from analysis import InputError
from analysis._settings import Settings
from rig._analyze import _inputs, _pooling, _reading
from rig._analyze import _runner as _run
from rig._analyze._runner import analyze
from rig._analyze._subject import Subject
from rig._batch import _work
from rig._batch._work import CancelledError, Work
from rig._config._validate import ConfigError
from rig._files.tables import Column
from rig._report import Report, _folder
from tests.network import only_loopback

NAMES = ["<script>alert(1)</script>", "=1+1", "$\\frac{a$_b", "../../up", "{{ 7*7 }} & Zoë 魚"]


class Parameters(Settings):
    scale: float = 1.0
    """Multiplies the total."""
    draw: bool = False
    """Adds a figure."""


def read(source, settings):
    table = source.table([Column("fish", "text"), Column("x")])
    if "crash" in source.name:
        raise ZeroDivisionError("unforeseen")
    return table.assign(x=table["x"] * settings.scale)


def write(report, parts, settings, work):
    table = pd.concat(parts)
    report.result = {"total": table["x"].sum(), "nothing": float("nan")}
    report.finding(f"The first fish is {table['fish'].iloc[0]}.")
    report.table("rows", "Each row.", table)
    if settings.draw:
        report.figure("bars", "Each fish.").barh(table["fish"], table["x"])


@pytest.fixture
def day(tmp_path, monkeypatch):
    """A folder of three tables whose total is 6."""
    subject = Subject("Total", "", Parameters, read, write)
    for module in (_pooling, _reading):
        monkeypatch.setattr(module, "find_subject", lambda name: subject)
    (tmp_path / "day" / "late").mkdir(parents=True)
    for x, name in enumerate(["a.csv", "b.csv", "late/a.csv"], 1):
        (tmp_path / "day" / name).write_text(f"fish,x\nf{x},{x}\n")
    return tmp_path / "day"


def column(analysis, key):
    return [row[key] for row in analysis.result["inputs"]]


def contents(folder):
    return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


def test_one_bad_input_does_not_stop_the_rest(day):
    (day / "bad.csv").write_text("fish,x\nf,many\n")
    (day / "crash.csv").write_text("fish,x\nf,100\n")
    (day / "orders.csv").write_text("item,price\nagarose,9\n")
    (day / "empty").mkdir()
    done = analyze("total", [day, day / "absent.csv", day / "empty"])
    assert done.result["total"] == 6
    assert " ".join(column(done, "status")) == "done done failed failed skipped done failed failed"
    page = " ".join(Page(done.report).texts)
    for cause in ("'many' is not a number", "ZeroDivisionError: unforeseen", "does not exist"):
        assert cause in page


def test_with_no_usable_input_there_is_an_error_and_no_report(day, tmp_path):
    with pytest.raises(InputError, match="None of the 2 inputs"):
        analyze("total", [day / "x.csv", day / "y.csv"], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_finished_inputs_are_not_redone_until_they_or_the_parameters_change(day):
    assert column(analyze("total", day), "reused") == [False] * 3
    assert column(analyze("total", day), "reused") == [True] * 3
    before = (day / "b.csv").stat()
    (day / "b.csv").write_text("fish,x\nf2,9\n")
    os.utime(day / "b.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    edited = analyze("total", day)
    assert (column(edited, "reused"), edited.result["total"]) == ([True, False, True], 13)
    assert analyze("total", day, parameters={"scale": 2}).result["total"] == 26
    assert column(analyze("total", day, redo=True), "reused") == [False] * 3
    for file in (_run.home() / "cache" / "analysis").iterdir():
        file.write_bytes(b"damaged")
    assert analyze("total", day).result["total"] == 13


def test_a_cancelled_batch_resumes_where_it_stopped(day, tmp_path):
    cancel, seen = threading.Event(), []

    def progress(label, done, total):
        if label == "Reading inputs":
            seen.append((done, total))
            if done == 1:
                cancel.set()

    with pytest.raises(CancelledError):
        analyze("total", day, tmp_path / "out", progress=progress, cancel=cancel)
    assert seen == [(0, 3), (1, 3)]
    assert not (tmp_path / "out").exists()
    assert column(analyze("total", day), "reused") == [True, True, False]


def test_patterns_are_matched_repeats_dropped_and_like_names_told_apart(day):
    found = _inputs.expand([day / "*.csv", day, day / "late" / ".." / "a.csv"], lambda path: False)
    assert [item.name for item in found] == ["day/a.csv", "b", "late/a.csv"]


def test_a_huge_folder_is_refused(day, monkeypatch):
    monkeypatch.setattr(_inputs, "_MOST_ENTRIES", 2)
    with pytest.raises(InputError, match="holds over 2 files"):
        analyze("total", day)


def test_the_report_opens_with_result_and_quality_and_lists_every_parameter(day):
    done = analyze("total", day)
    texts = [text.strip() for text in Page(done.report).texts]
    order = ["Result", "The first fish is f1.", "Data quality", "Multiplies the total."]
    assert sorted(order, key=texts.index) == order
    saved = json.loads(done.report.with_name("result.json").read_text())
    assert saved == done.result
    assert saved["nothing"] is None
    parameters = pd.read_csv(done.report.parent / "tables" / "parameters.csv")
    assert parameters["name"].tolist() == ["scale", "draw"]


def test_users_text_stays_text_in_the_page_the_figures_the_tables_and_file_names(day, tmp_path):
    file = tmp_path / "=cmd & {{x}} é.csv"
    pd.DataFrame({"fish": NAMES, "x": 1, "simulated": True}).to_csv(file, index=False)
    out = analyze("total", file, tmp_path / "out", parameters={"draw": True}).report.parent
    page = Page(out / "report.html")
    assert "script" not in page.tags
    assert all(page.texts.count(name) == 2 for name in NAMES)  # In the table and in the figure.
    assert all(link.startswith("#") or (out / link).is_file() for link in page.links)
    drawn = {element.text for element in ElementTree.parse(out / "figures" / "bars.svg").iter()}
    assert {*NAMES, "SIMULATED"} <= drawn
    assert "SIMULATED." in page.texts
    for table in (out / "tables").iterdir():
        header, *rows = csv.reader(table.read_text(encoding="utf-8-sig").splitlines())
        assert "simulated" in header
        assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "@"))]
    stems = {path.stem for path in contents(out)}
    assert stems == {".fishrig-report", "report", "result", "bars", "rows", "inputs", "parameters"}
    with pytest.raises(ValueError, match="may not be a user's text"):
        Report("").table(NAMES[3], "", pd.DataFrame())


def test_an_existing_out_loses_nothing(day):
    analyze("total", day, day)
    (day / "tables" / "mine.csv").write_text("fish,x\nmine,50\n")
    before = contents(day)
    assert analyze("total", day, day, parameters={"scale": 2}).result["total"] == 12
    after = contents(day)
    for path, content in before.items():
        assert content in (after.get(path), after.get("earlier/1" / path))


def test_a_folder_with_someone_elses_report_or_a_file_is_refused_untouched(day):
    (day / "report.html").write_text("mine")
    before = contents(day)
    for out, message in ((day, "not from a fishrig report"), (day / "a.csv", "is a file")):
        with pytest.raises(InputError, match=message):
            analyze("total", day, out)
    assert contents(day) == before


def test_a_failed_write_leaves_the_earlier_report_in_place(day, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = contents(analyze("total", day, tmp_path / "out").report.parent)
    monkeypatch.setattr(_folder, "render", full)
    with pytest.raises(InputError, match="No space left"):
        analyze("total", day, tmp_path / "out")
    assert contents(tmp_path / "out") == before


def test_processes_share_the_work_and_one_that_dies_fails_only_its_item():
    pid = "__import__('os').getpid()"
    items = [pid, pid, "1 / 0", "__import__('os')._exit(1)", "6 * 7"]
    results = dict(Work(jobs=2).each(eval, items, ""))
    assert len({results[0], results[1], os.getpid()}) == 3
    assert isinstance(results[2], ZeroDivisionError)
    assert isinstance(results[3], _work.WorkerDiedError)
    assert results[4] == 42
    assert not multiprocessing.active_children()


def test_an_error_that_cannot_cross_between_processes_keeps_its_message():
    error = _work._portable(ConfigError("rig.toml", {"fps": "too high"}))
    assert (type(error), str(error)) == (InputError, "rig.toml: fps: too high.")


@contextmanager
def local_cluster(workers):
    distributed = pytest.importorskip("distributed")
    with (
        only_loopback(),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Or its health page takes 8787.
        ) as cluster,
    ):
        yield cluster


def test_a_dask_cluster_does_the_same_work(day):
    (day / "bad.csv").write_text("fish,x\nf,many\n")
    with local_cluster(2) as cluster:
        there = analyze("total", day, cluster=cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 4
    here = analyze("total", day, redo=True)
    assert there.result["inputs"] == here.result["inputs"]
    assert there.tables["rows"].equals(here.tables["rows"])


def test_a_cluster_that_stops_is_one_clear_error(day):
    def progress(label, done, total):
        if label == "Waiting for the cluster to have a worker":
            cluster.close()

    with local_cluster(0) as cluster, pytest.raises(InputError, match="has stopped"):
        analyze("total", day, cluster=cluster.scheduler_address, progress=progress)


def test_a_cluster_that_does_not_answer_is_an_error(day, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(_work, "_CONNECT_TIMEOUT_S", 0.3)
    with only_loopback(), socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            analyze("total", day, cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
