"""Whole rigs of stand-ins, for the real `fishrig` command to run on."""

import os
import pickle
import time
from pathlib import Path

import cv2
import tomli_w

from hardware._videos import open_video
from tests.hardware.standins.cameras import basler_section

ROOT = Path(__file__).parents[3]
SKIN_MM = 80.0  # From the home end.


def write_rig(folder, **sections):
    (folder / "rig.toml").write_text(tomli_w.dumps(sections), encoding="utf-8")
    return folder / "rig.toml"


def film_section(folder, frames, fps):
    """Basler's emulator, showing `frames` over and over."""
    (folder / "frames").mkdir()
    for number, pixels in enumerate(frames):
        cv2.imwrite(str(folder / "frames" / f"{number:05d}.png"), pixels)
    height, width = pixels.shape
    region = {"width_px": width, "height_px": height}
    return basler_section(folder / "frames", fps=fps, region=region, timeout_s=10)


def video_frames(path):
    video = open_video(path)
    try:
        return [video.frame(number).copy() for number in range(len(video))]
    finally:
        video.close()


def stage_sections(controller, skin_mm=SKIN_MM):
    """[positioner] and [stage], with the fish `skin_mm` from the end that it homes to."""
    grbl = controller.section()["driver"] == "grbl"
    stage = {
        "skin_mm": -skin_mm if grbl else skin_mm,
        "skin_sphere_cm": 1.21,
        "toward_fish": "decreasing" if grbl else "increasing",
        "transit_speed_cm_s": 8,
    }
    return {"positioner": controller.section(), "stage": stage}


def ni_section(channels=1, **keys):
    inputs = [{"name": f"cell{n}", "input": f"ai{n}", "terminal": "rse"} for n in range(channels)]
    outputs = {"analog_outputs": ["ao0"], "digital_outputs": ["port0/line0"]}
    return {"driver": "nidaqmx", "channels": inputs, "block_s": 0.02, **outputs, **keys}


def fish_beside(controller, folder, rate_hz, **cells):
    """An environment in which nidaqmx records cells that sense where `controller` truly is.

    The loop runs in another process, so the axis's path reaches the cells through a file.
    """
    path_file, tick, shared = folder / "axis.pickle", controller.tick, []

    def share_path():
        tick()
        if shared != [controller.axis._path]:
            shared[:] = [controller.axis._path]
            path_file.with_suffix(".new").write_bytes(pickle.dumps(shared[0]))
            path_file.with_suffix(".new").replace(path_file)

    controller.tick = share_path
    grbl = controller.section()["driver"] == "grbl"
    skin = (controller.travel_mm - SKIN_MM, -1) if grbl else (SKIN_MM, 1)
    (folder / "sitecustomize.py").write_text(
        f"from {__name__} import wire_fish\n"
        f"wire_fish({str(path_file)!r}, *{skin}, {rate_hz}, {cells})\n",
        encoding="utf-8",
    )
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}


def wire_fish(path_file, skin_mm, toward, rate_hz, cells):
    import nidaqmx.utils

    from hardware._daqs._sim import SimDaqSettings
    from hardware._daqs._sim_signals import signals_for
    from hardware._scene import Scene, Sphere
    from tests.hardware.standins.ni import Board

    zero_s, board = time.perf_counter(), Board()

    def distance_cm(times_s):
        path = pickle.loads(Path(path_file).read_bytes())
        return (skin_mm - path.position(times_s + zero_s)) * toward / 10

    def connect(*arguments):
        if board.signal is None:
            scene = Scene(1, "electric-fish", sphere=Sphere("brass", 1.21, distance_cm))
            fish = signals_for(SimDaqSettings(rate_hz=rate_hz, cells=cells), scene)
            board.signal = lambda start_s, *rest: fish.render(start_s - zero_s, *rest, [0, 0])
        return board

    nidaqmx.utils._select_interpreter = connect
