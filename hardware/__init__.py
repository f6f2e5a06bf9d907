"""Cameras, projectors, positioners and DAQs: real, simulated and file-backed."""
