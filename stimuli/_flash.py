"""Steps of light or darkness."""

from dataclasses import dataclass
from typing import ClassVar

from stimuli._visual import Blank, Stimulus, require


@dataclass(frozen=True)
class Flash(Stimulus):
    """The field is at `level` for `on_s`, then at `background` for `off_s`, `count` times."""

    level: float = 1.0
    on_s: float = 0.5
    off_s: float = 0.5
    count: int = 1
    background: float = 0.5

    shader: ClassVar[str] = Blank.shader

    def __post_init__(self) -> None:
        require(self, on_s=(1e-3, 1e6), off_s=(0, 1e6), count=(1, 1e9))

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        # A frame shows the interval that ends at its time, so a flash has all of its frames.
        flashes, within_s = divmod(max(elapsed_s - 1e-3, 0.0), self.on_s + self.off_s)
        lit = flashes < self.count and within_s < self.on_s
        return {"level": self.level if lit else self.background}

    def halted(self) -> Blank:
        return Blank(self.background)
