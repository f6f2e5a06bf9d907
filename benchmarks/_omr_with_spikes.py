"""The optomotor experiment with an electrode on the DAQ, so that every station is at work."""

from rig._studies.optomotor.experiments.omr import Omr


class OmrWithSpikes(Omr):
    needs = (*Omr.needs, "daq")
    species = "electric-fish"
