"""The columns that name a spike's cell and trial, as other labs spell them."""

from rig._files.tables import Column


def _spellings(*words: str) -> tuple[str, ...]:
    endings = ("", "_id", "_name", "_number", "_num", "_no", "_nr", "_index", "_idx")
    return tuple(word + ending for word in words for ending in endings)


CELL = Column(
    "cell", "text", identifies=True, aliases=_spellings("cell", "neuron", "unit", "cluster")
)
TRIAL = Column(
    "trial",
    "text",
    identifies=True,
    aliases=_spellings("trial", "sweep", "repetition", "repeat", "rep", "episode"),
)
SPIKE_TIME = Column(
    "time_s", blank=True, aliases=("spike_time_s", "spike_times_s", "times_s", "t_s")
)
