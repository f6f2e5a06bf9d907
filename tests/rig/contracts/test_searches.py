import threading
import time

import numpy as np

from analysis import InputError
from hardware._devices import Frame
from rig._contracts import SEARCH_EVERY_S, Searches


def frame(time_s):
    return Frame(0, time_s, time_s, np.full((2, 2), 7, np.uint8))


def ended(searches, time_s):
    while not (search := searches.step(frame(time_s), None)):
        time.sleep(0.001)
    return search


def test_what_is_asked_during_a_search_is_sought_next_and_a_refusal_is_its_answer():
    go_on = threading.Event()

    def find(frames, place):
        go_on.wait()
        if place == "nowhere":
            raise InputError("Nothing is there.")
        return frames[0].max()

    searches = Searches(find)
    assert searches.step(frame(0), "anywhere") is None
    searches.ask("nowhere")
    assert searches.step(frame(0), "anywhere") is None
    go_on.set()
    assert ended(searches, 0) == ("anywhere", False, 7)
    place, asked, found = ended(searches, 0)
    assert (place, asked, str(found)) == ("nowhere", True, "Nothing is there.")


def test_a_search_that_nobody_asked_for_waits_its_turn():
    searches = Searches(lambda frames, place: place, first_s=1)
    searches.step(frame(0.9), "too early")
    searches.step(frame(1), "first")
    assert ended(searches, 2).found == "first"
    searches.step(frame(1.9 + SEARCH_EVERY_S), "too early")
    searches.step(frame(2 + SEARCH_EVERY_S), "second")
    assert ended(searches, 9).found == "second"
