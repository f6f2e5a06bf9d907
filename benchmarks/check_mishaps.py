"""Each mishap, at random times and sizes, on each real clip.

Arguments choose sections: mishaps, lost. A case is right with exactly the labelled bouts,
each within 3 frames. Half of the cases are given the tail line, and half search for the larva.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import cv2
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.tail import calibrate_tail
from tests.analysis.tail import footage as f
from tests.analysis.tail import mishaps as m
from tests.conftest import DATA


def clips():
    for name in (*f.LINES_PX, "struggles") if DATA.is_dir() else ():
        yield name, m.with_room(f.recording(DATA, name))


def mishaps(options):
    total = Counter()
    for kind in (kind for kind in m.KINDS if options.only in (None, kind.__name__)):
        counts = Counter()
        for name, clip in clips():
            for case in range(options.cases):
                mishap = kind(clip, np.random.default_rng([options.seed, case, len(name)]))
                counts[result := m.outcome(mishap, with_line=case % 2)] += 1
                if result != "right":
                    print(f"    {result}: {name}, case {case}: {mishap.about}", flush=True)
        print(f"  {kind.__name__:10}{dict(counts)}", flush=True)
        total += counts
    print(f"  {total['right']} of {total.total()} are right, and {total['silent']} silently wrong")


def lost(options):
    random = np.random.default_rng(options.seed)
    for name, clip in clips():
        calibration, false = calibrate_tail(clip.sample()), 0
        whole = m.follow(clip, calibration)
        for _ in range(options.cases):
            mishap = m.lost_frames(clip, random)
            false += m.false_bouts(m.follow(clip, calibration, mishap.kept), whole)
        print(f"  {name:14}{false} false bouts in {options.cases} cases", flush=True)


if __name__ == "__main__":
    sections = {section.__name__: section for section in (mishaps, lost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(sections))
    parser.add_argument("--cases", type=int, default=40, help="of each mishap on each clip")
    parser.add_argument("--only", choices=[kind.__name__ for kind in m.KINDS])
    parser.add_argument("--seed", type=int, default=3)
    options = parser.parse_args()
    cv2.setNumThreads(1)
    for section in options.sections:
        print(section)
        sections[section](options)
