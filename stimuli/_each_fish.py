"""A stimulus for each of many fish, each in its own place and on its own time."""

import cmath
import math
from dataclasses import dataclass

from stimuli._compose import MAX_LAYERS, Composite, Placed
from stimuli._visual import Blank, Stimulus, Texture, require

_HEAD = """
    uniform float reach_mm, well_reach_mm, square, along, aside, ground, {names};
    float away(vec2 off) {{
        off = abs(mat2(along, -aside, aside, along) * off);
        return square > 0.5 ? max(off.x, off.y) : length(off);
    }}
    float walled(vec2 off, vec2 off_well) {{
        return away(off_well) < well_reach_mm ? length(off) : 1e8;
    }}
    vec2 paint(vec2 mm) {{
        float pixel = 0.7 * length(fwidth(mm)), light = ground, first = 1e9, second = 1e9, d, depth;
        vec2 own;
"""
_AWAY = "d = away(mm - vec2(x{n}, y{n}));"
_WALLED = "d = walled(mm - vec2(x{n}, y{n}), mm - vec2(well_x{n}, well_y{n}));"
_RANK = "second = min(second, max(first, d)); first = min(first, d);"
_DEPTH = """
    depth = min(reach_mm - d, ((abs(d - first) < abs(d - second) ? second : first) - d) / 2.0);
"""
# A window costs nothing to the pixels away from it. Those beside it run, for their derivatives.
_PAINT = """
    if (depth > -3.0 * pixel && abs(kind{n} - {kind}.0) < 0.5) {{
        own = part{part}(mm);
        light += clamp(0.5 + depth / pixel, 0.0, 1.0) * own.y * (own.x - ground);
    }}
"""
_latest_source: dict[tuple[object, ...], str] = {}


@dataclass(frozen=True)
class EachFish(Composite):
    """Fish n sees `stimuli[shown[n]]`, or nothing for -1, placed at `poses[n]` (x_mm, y_mm,
    heading_deg), and begun `starts_s[n]` after the whole appeared.

    Its window is what lies within `reach_mm` of `centres_mm[n]` and nearer to no other centre.
    Where fish share wells, it is also within `well_reach_mm` of `wells_mm[n]`, and only the
    centres of that well compete. `square_deg` is then the shape of the wells, not of the windows.
    The shader depends only on the number of fish and the kinds in `stimuli`, so listing every
    kind from the start spares a compilation. Time runs on from one of the same `serial`.
    """

    stimuli: tuple[Stimulus, ...]
    shown: tuple[int, ...]
    poses: tuple[tuple[float, float, float], ...]
    starts_s: tuple[float, ...]
    centres_mm: tuple[tuple[float, float], ...]
    reach_mm: float = 1e4
    square_deg: float | None = None  # How square windows are turned. None for round ones.
    background: float = 0.5
    serial: int = 0
    wells_mm: tuple[tuple[float, float], ...] = ()
    well_reach_mm: float = 1e4

    def __post_init__(self) -> None:
        require(self, reach_mm=(1e-6, 1e6), well_reach_mm=(1e-6, 1e6))
        given = self.shown, self.poses, self.starts_s, self.centres_mm, self.wells_mm or self.shown
        counts = set(map(len, given))
        if len(counts) > 1 or not 0 < len(self.shown) <= MAX_LAYERS:
            raise ValueError(f"EachFish takes one of everything for 1 to {MAX_LAYERS} fish.")
        known = -1 <= min(self.shown) <= max(self.shown) < len(self.stimuli)
        if not (known and self.stimuli and all(isinstance(s, Stimulus) for s in self.stimuli)):
            raise ValueError("Each fish must be shown one of the stimuli, such as Blank(0.5).")

    @property
    def parts(self) -> tuple[Placed, ...]:
        """For each fish, one of every kind."""
        examples, kinds = self._kinds()
        return tuple(
            Placed(self.stimuli[own] if kinds[own] == kind else example, *pose)
            for own, pose in zip(self.shown, self.poses, strict=True)
            for kind, example in enumerate(examples)
        )

    def travel(self, elapsed_s: float) -> tuple[float, float]:
        """That of the first fish's stimulus."""
        own = self.shown[0]
        return self.stimuli[own].travel(self._own_s(0, elapsed_s)) if own >= 0 else (0.0, 0.0)

    def halted(self) -> Stimulus:
        return Blank(self.background)

    def _at(self, mm: complex, elapsed_s: float) -> tuple[Stimulus, float]:
        """What is drawn at a point, and its own time."""
        upright = cmath.rect(1, -math.radians(self.square_deg or 0))
        offs = [(mm - complex(*centre)) * upright for centre in self.wells_mm or self.centres_mm]
        away = [abs(z) if self.square_deg is None else max(abs(z.real), abs(z.imag)) for z in offs]
        if self.wells_mm:
            away = [
                abs(mm - complex(*centre)) if from_well < self.well_reach_mm else math.inf
                for centre, from_well in zip(self.centres_mm, away, strict=True)
            ]
        n = away.index(min(away))
        if self.shown[n] < 0 or away[n] > self.reach_mm:
            return Blank(self.background), 0.0
        return Placed(self.stimuli[self.shown[n]], *self.poses[n]), self._own_s(n, elapsed_s)

    def _own_s(self, fish: int, elapsed_s: float) -> float:
        return max(elapsed_s - self.starts_s[fish], 0.0) * (self.shown[fish] >= 0)

    def _kinds(self) -> tuple[list[Stimulus], list[int]]:
        """An example of each shader, and the kind of each of `stimuli`, then -1 for none."""
        shaders = [stimulus.shader for stimulus in self.stimuli]
        distinct = list(dict.fromkeys(shaders))
        examples = [self.stimuli[shaders.index(shader)] for shader in distinct]
        return examples, [*map(distinct.index, shaders), -1]

    def _timed(self, elapsed_s: float) -> list[tuple[Placed, float]]:
        parts = self.parts
        each = len(parts) // len(self.shown)
        return [(part, self._own_s(k // each, elapsed_s)) for k, part in enumerate(parts)]

    def _source(self, suffix: str) -> str:
        """It is asked for at every frame, and takes milliseconds to make for a plate."""
        shaders = (example.shader for example in self._kinds()[0])
        made_of = suffix, len(self.shown), len(self.wells_mm), *shaders
        if (source := _latest_source.get(made_of)) is None:
            _latest_source.clear()
            source = _latest_source[made_of] = super()._source(suffix)
        return source

    def _body(self) -> str:
        fish, kinds = range(len(self.shown)), len(self._kinds()[0])
        names = "x{n}, y{n}, kind{n}" + ", well_x{n}, well_y{n}" * bool(self.wells_mm)
        away = _WALLED if self.wells_mm else _AWAY
        lines = [_HEAD.format(names=", ".join(names.format(n=n) for n in fish))]
        lines += [away.format(n=n) + _RANK for n in fish]
        for n in fish:
            lines.append(away.format(n=n) + _DEPTH)
            lines += [_PAINT.format(n=n, kind=k, part=n * kinds + k) for k in range(kinds)]
        return "\n".join([*lines, "return vec2(light, 1.0); }"])

    def _own(self) -> dict[str, float]:
        turn_rad, kinds = math.radians(self.square_deg or 0), self._kinds()[1]
        values = {"along": math.cos(turn_rad), "aside": math.sin(turn_rad)}
        values |= {"reach_mm": self.reach_mm, "square": float(self.square_deg is not None)}
        for n, ((x_mm, y_mm), own) in enumerate(zip(self.centres_mm, self.shown, strict=True)):
            values |= {f"x{n}": x_mm, f"y{n}": y_mm, f"kind{n}": kinds[own]}
        for n, (x_mm, y_mm) in enumerate(self.wells_mm):
            values |= {f"well_x{n}": x_mm, f"well_y{n}": y_mm}
        return values | {"ground": self.background, "well_reach_mm": self.well_reach_mm}

    def _inputs(self, suffix: str, elapsed_s: float, position_mm: float) -> dict[str, float]:
        values = {name + suffix: value for name, value in self._own().items()}
        for number, (part, own_s) in enumerate(self._timed(elapsed_s)):
            values |= part._inputs(f"{suffix}_{number}", own_s, part.travel(own_s)[0])
        return values

    def _textures(self, elapsed_s: float, suffix: str = "_p") -> dict[str, Texture]:
        found: dict[str, Texture] = {}
        for number, (part, own_s) in enumerate(self._timed(elapsed_s)):
            found |= part._textures(own_s, f"{suffix}_{number}")
        return found

    def _continues(self, earlier: Stimulus) -> bool:
        return isinstance(earlier, EachFish) and earlier.serial == self.serial
