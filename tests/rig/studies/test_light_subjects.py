"""The tectum and the fly cost the core nothing until they are used."""

import subprocess
import sys

HEAVY = {"ants", "cv2", "jax", "matplotlib", "numba", "numpyro", "pandas", "scipy"}


def test_their_settings_commands_and_protocols_import_no_heavy_library():
    script = """
import sys
import analysis.optic_flow, analysis.tectum, rig._cli._simulate
from rig._analyze._model import find_model
from rig._analyze import find_subject
from rig._contracts import load_protocol, load_rig
find_subject("tectum"), find_model("vs")
load_rig("sim", {}), load_protocol("tectum", {}), load_protocol("optic-flow", {})
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "rig._studies.tectum.experiments.tectum" in loaded
    assert not HEAVY & set(loaded)
