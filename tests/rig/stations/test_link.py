"""The microscope link and the publisher, with real ZeroMQ clients on loopback."""

import json
import socket
import threading
from contextlib import contextmanager

import pytest
import zmq

from analysis import InputError
from rig import open_session
from rig._contracts import build_rig
from rig._engine import Loop, Outcome, expected_duration_s
from rig._session import is_session
from tests.runs import plan, wait_for

SMALL = {"camera.width_px": 320, "camera.height_px": 240}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def client(port, kind=zmq.REQ):
    with zmq.Context() as context, context.socket(kind) as made:
        made.linger, made.rcvtimeo = 0, 120_000
        made.connect(f"tcp://127.0.0.1:{port}")
        yield made


@contextmanager
def running(planned):
    loop = Loop(planned)
    thread = threading.Thread(target=loop.run)
    thread.start()
    try:
        yield loop, thread
    finally:
        loop.inbox.put((None, ("end", Outcome("stopped"))))
        thread.join()


def logged(folder, kind):
    events = open_session(folder).log("events") if is_session(folder) else []
    return [event for event in events if event["type"] == kind]


BAD = [
    [b""],
    [b"\xff\xfe{"],
    [b"5"],
    [b"{}", b"{}"],
    [b"[" * 100_000],
    [b'{"a":' * 200 + b"1" + b"}" * 200],
    [json.dumps({"a": "x" * 300_000}).encode()],
]


def test_a_request_starts_the_run_and_no_other_message_harms_it(tmp_path):
    port, folder = free_port(), tmp_path / "s"
    planned = plan("baseline", folder, {"link.port": port, "duration_s": 0.5}, trials=2)
    settings = {"plane": 3, "name": "Zoë", "rest_s": 99, "link": {"port": 1}}
    with running(planned) as (loop, thread), client(port) as scope:
        for parts in BAD:
            scope.send_multipart(parts)
            assert "ignored" in scope.recv_json()["error"]
        with client(port) as flood, flood.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
            flood.send(b" " * 5_000_000 + b"{}")
            assert monitor.poll(120_000)
            flood.disable_monitor()
        assert not logged(folder, "trial_start")
        loop.inbox.put((None, ("pause",)))  # So that it is still there to be asked again.
        scope.send_json(settings)
        assert scope.recv_json() == expected_duration_s(planned) == 0.5 + 1 + 0.5
        scope.send_json({"plane": 4})
        assert "already started" in scope.recv_json()["error"]
        loop.inbox.put((None, ("resume",)))
        thread.join(120)
    summary = open_session(folder).summary()
    assert (summary["status"], summary["microscope"]) == ("complete", settings)
    assert [trial["status"] for trial in summary["trials"]] == ["complete"] * 2
    assert sum("link ignored" in warning for warning in summary["warnings"]) == 2


def test_it_is_answered_before_the_trigger_that_follows_the_answer(tmp_path):
    port = free_port()
    settings = {"link.port": port, "daq.trigger_after_s": 3600}
    with running(plan("baseline", tmp_path / "s", settings, speed=1)), client(port) as scope:
        scope.send_json({})
        assert scope.recv_json() > 0
    assert not logged(tmp_path / "s", "trial_start")


def test_the_first_trial_follows_the_protocols_own_wait(tmp_path):
    port = free_port()
    settings = {"link.port": port, "settle_s": 0.333, "duration_s": 0.1}
    with running(plan("baseline", tmp_path / "s", settings)) as (_, thread), client(port) as scope:
        scope.send_json({})
        thread.join(120)
    (asked,), (began,) = (logged(tmp_path / "s", k) for k in ("link_request", "trial_start"))
    assert 0.333 <= began["time_s"] - asked["time_s"] < 0.334  # In simulated time.


def test_a_length_that_leaves_out_the_trials_is_warned_of(tmp_path):
    (tmp_path / "own.py").write_text(
        "from rig import Experiment\n"
        "class Own(Experiment):\n"
        "    needs = ('outputs',)\n"
        "    def trial(self, rig, trial):\n"
        "        yield from rig.wait(60)\n"
    )
    with running(plan(tmp_path / "own.py", tmp_path / "s", {"link.port": free_port()})):
        wait_for(lambda: logged(tmp_path / "s", "link_waiting"))
    assert "leaves out the trials" in logged(tmp_path / "s", "warning")[0]["message"]


def test_stopping_a_run_that_waits_frees_the_port(tmp_path):
    port = free_port()
    for name in "ab":
        with running(plan("baseline", tmp_path / name, {"link.port": port})):
            wait_for(lambda name=name: logged(tmp_path / name, "link_waiting"))
        assert open_session(tmp_path / name).status == "stopped"


@pytest.mark.parametrize("key", ["link.port", "link.publish_port"])
def test_a_port_in_use_is_refused_before_recording(tmp_path, key):
    with socket.create_server(("127.0.0.1", 0)) as other:
        outcome = Loop(plan("baseline", tmp_path / "s", {key: other.getsockname()[1]})).run()
    assert outcome.bad_input
    assert key in outcome.message
    assert not (tmp_path / "s").exists()


def test_what_is_published_is_what_is_recorded(tmp_path):
    ports = {"link.port": free_port(), "link.publish_port": free_port()}
    planned = plan("bout-light", tmp_path / "s", SMALL | ports, trials=2)
    with running(planned), client(ports["link.publish_port"], zmq.SUB) as listener:
        listener.subscribe(b"")
        wait_for(lambda: logged(planned.folder, "link_waiting"))
        listener.poll(1000)  # Time to connect. What is sent sooner is lost, and shows in `number`.
        with client(ports["link.port"]) as scope:
            scope.send_json({})
            scope.recv_json()
        heard = [listener.recv_json()]
        while heard[-1]["topic"] != "end":
            heard.append(listener.recv_json())
    session, first = open_session(planned.folder), heard[0]["number"]
    assert [message["number"] for message in heard] == list(range(first, first + len(heard)))
    assert all(message["simulated"] for message in heard)
    of = {m["topic"]: [n["data"] for n in heard if n["topic"] == m["topic"]] for m in heard}
    assert of["bouts"][-1]["start_s"] == session.array("bouts")["start_s"][-1]
    assert of["trial_end"][-1]["result"]["outcome"] == session.trials[-1]["outcome"]
    assert of["end"][0]["status"] == "complete"


def test_spikes_are_published(tmp_path):
    port = free_port()
    planned = plan("baseline", tmp_path / "s", {"link.publish_port": port}, speed=1)
    with running(planned), client(port, zmq.SUB) as listener:
        listener.subscribe(b'{"topic": "spikes"')
        spike = listener.recv_json()["data"]
    assert spike["time_s"] in open_session(planned.folder).array("spikes")["time_s"]


@pytest.mark.parametrize(
    ("link", "endpoint"),
    [
        ({}, "tcp://127.0.0.1:5555"),
        ({"address": "localhost"}, "tcp://127.0.0.1:5555"),
        ({"address": "192.0.2.7"}, "tcp://192.0.2.7:5555"),
        ({"address": "0.0.0.0"}, "tcp://0.0.0.0:5555"),
        ({"address": "2001:db8::7"}, "tcp://[2001:db8::7]:5555"),
    ],
)
def test_the_address_is_loopback_unless_one_is_named(link, endpoint):
    """Nothing is bound here."""
    assert build_rig({"link": link}, "rig").link.endpoint(5555) == endpoint


@pytest.mark.parametrize("address", ["", "*", "eth0", "scope.example", "192.0.2.7:5555"])
def test_an_address_must_be_an_address(address):
    with pytest.raises(InputError, match=r"link\.address"):
        build_rig({"link": {"address": address}}, "rig")
