"""The optomotor experiment with an electrode on the DAQ, so that every station is at work."""

import multiprocessing
import os
import runpy
from pathlib import Path

from rig._studies.optomotor.experiments.omr import Omr

STALLS = runpy.run_path(str(Path(__file__).with_name("_stalls.py")))


class OmrWithSpikes(Omr):
    needs = (*Omr.needs, "daq")
    species = "electric-fish"


if multiprocessing.current_process().name == "fishrig loop" and STALLS["VARIABLE"] in os.environ:
    STALLS["watch_loop"](Path(os.environ.pop(STALLS["VARIABLE"])))
