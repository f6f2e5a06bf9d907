"""From a microscope's request to the first trial: python benchmarks/link.py [RUNS]

The client and the run are separate processes, on loopback, with the simulated rig in real time.
The time is an upper bound: the whole round trip, plus the loop's time from its answer to the
trial, less the protocol's own wait. A bare ZeroMQ round trip is timed beside it.
"""

import socket
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

import zmq

from rig._contracts import load_protocol, load_rig
from rig._engine import Run, plan_run
from rig._session import open_session

TARGET_MS = 5.0
SETTLE_S = 0.25


def round_trip_s(client):
    began = time.perf_counter()
    client.send_json({"plane": 1})
    client.recv_json()
    return time.perf_counter() - began


def bare_ms(context):
    with context.socket(zmq.REP) as server, context.socket(zmq.REQ) as client:
        client.connect(f"tcp://127.0.0.1:{server.bind_to_random_port('tcp://127.0.0.1')}")
        echo = threading.Thread(target=lambda: [server.send(server.recv()) for _ in range(50)])
        echo.start()
        times_s = [round_trip_s(client) for _ in range(50)]
        echo.join()
    return 1e3 * statistics.median(times_s)


def one_run_ms(context, folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    protocol = load_protocol("omr", {"settle_s": SETTLE_S})
    run = Run(plan_run(protocol, load_rig("sim", {"link.port": port}), out=folder))
    try:
        while not (run.status().get("awaiting_microscope") or run.outcome):
            time.sleep(0.05)
        with context.socket(zmq.REQ) as client:
            client.linger, client.rcvtimeo = 0, 10_000
            client.connect(f"tcp://127.0.0.1:{port}")
            time.sleep(0.5)
            trip_s = round_trip_s(client)
        while not (run.status().get("trial") or run.outcome):
            time.sleep(0.05)
    finally:
        run.stop()
        run.wait()
    at_s = {event["type"]: event["time_s"] for event in open_session(folder).log("events")}
    return 1e3 * (trip_s + at_s["trial_start"] - at_s["link_request"] - SETTLE_S)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    with tempfile.TemporaryDirectory() as scratch, zmq.Context() as zeromq:
        found_ms = [one_run_ms(zeromq, Path(scratch) / str(number)) for number in range(runs)]
        floor_ms = bare_ms(zeromq)
    median_ms = statistics.median(found_ms)
    print("Each run, in ms:", ", ".join(f"{ms:.2f}" for ms in found_ms))
    print(f"Median {median_ms:.2f} ms, worst {max(found_ms):.2f} ms; the target is {TARGET_MS} ms")
    print(f"That median is {median_ms / floor_ms:.0f} bare round trips of {floor_ms:.3f} ms")
    sys.exit(median_ms >= TARGET_MS)
