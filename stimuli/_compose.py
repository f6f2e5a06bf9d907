"""Stimuli made of others: moved, masked, and laid over each other. They nest in any order.

`Placed(Masked(s))` carries a window round with an animal, and `Masked(Placed(s))` keeps what
follows an animal inside its well.
"""

import functools
import math
import re
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from stimuli._visual import Blank, Stimulus, Texture, require

MAX_LAYERS = 96
_OPAQUE = "vec2 paint#(vec2 mm) { return vec2(luminance#(mm), 1.0); }"
_KEYWORDS = re.compile(r"uniform|const|struct|void|bool|u?int|float|[biu]?vec\d|mat\d|sampler2D")


@functools.lru_cache(1024)
def _renamed(source: str, suffix: str) -> str:
    """GLSL with a suffix on each name that it declares globally, so that two can share a shader."""
    source = re.sub(r"//[^\n]*|/\*.*?\*/", " ", source, flags=re.DOTALL)
    macros = re.findall(r"#\s*define\s+(\w+)", source)
    outer, nested = re.sub(r"#[^\n]*", " ", source), 1
    while nested:
        outer, nested = re.subn(r"\{[^{}]*\}|\([^()]*\)", " ", outer)
    declared = re.findall(r"\b[A-Za-z_]\w*", re.sub(r"=[^,;]*", " ", outer))
    names = {name for name in (*declared, *macros) if not _KEYWORDS.fullmatch(name)}
    return re.sub(r"(?<![.\w])\w+", lambda m: m[0] + suffix * (m[0] in names), source)


@dataclass(frozen=True)
class Composite(Stimulus):
    """`_glsl` defines `vec2 paint(vec2 mm)`, the light and its opacity, from each `part#(mm)`."""

    _glsl: ClassVar[str]

    @property
    def parts(self) -> tuple[Stimulus, ...]:
        raise NotImplementedError

    @property
    def shader(self) -> str:  # type: ignore[override]
        return f"""{self._source("_p")}
            uniform float background;
            float luminance(vec2 mm) {{ vec2 p = paint_p(mm); return mix(background, p.x, p.y); }}
        """

    def travel(self, elapsed_s: float) -> tuple[float, float]:
        return self.parts[0].travel(elapsed_s)

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        beyond = float(getattr(self, "background", 0.5))
        return {"background": beyond, **self._inputs("_p", elapsed_s, position_mm)}

    def _own(self) -> dict[str, float]:
        return {}

    def _body(self) -> str:
        return self._glsl

    def _source(self, suffix: str) -> str:
        sources = []
        for number, part in enumerate(self.parts):
            inner = f"{suffix}_{number}"
            if isinstance(part, Composite):
                sources.append(part._source(inner))
            else:
                sources.append(_renamed(part.shader, inner))
                sources.append(_OPAQUE.replace("#", inner))
        own = re.sub(r"\bpart(\d+)\b", rf"paint{suffix}_\1", _renamed(self._body(), suffix))
        return "\n".join([*sources, own])

    def _inputs(self, suffix: str, elapsed_s: float, position_mm: float) -> dict[str, float]:
        values = {name + suffix: value for name, value in self._own().items()}
        for number, part in enumerate(self.parts):
            inner = f"{suffix}_{number}"
            at_mm = part.travel(elapsed_s)[0] if number else position_mm
            if isinstance(part, Composite):
                values |= part._inputs(inner, elapsed_s, at_mm)
            else:
                values |= {k + inner: v for k, v in part.uniforms(elapsed_s, at_mm).items()}
        return values

    def _textures(self, elapsed_s: float, suffix: str = "_p") -> dict[str, Texture]:
        found: dict[str, Texture] = {}
        for number, part in enumerate(self.parts):
            inner = f"{suffix}_{number}"
            if isinstance(part, Composite):
                found |= part._textures(elapsed_s, inner)
            else:
                found |= {
                    name + inner: pixels for name, pixels in part._textures(elapsed_s).items()
                }
        return found

    def _continues(self, earlier: Stimulus) -> bool:
        """The same stimuli, in new places, carry on."""
        if not isinstance(earlier, Composite) or len(earlier.parts) != len(self.parts):
            return False
        pairs = zip(self.parts, earlier.parts, strict=True)
        return all(now == before or now._continues(before) for now, before in pairs)


@dataclass(frozen=True)
class _Wrapper(Composite):
    stimulus: Stimulus

    def __post_init__(self) -> None:
        require(self)
        _check_parts(self)

    @property
    def parts(self) -> tuple[Stimulus, ...]:
        return (self.stimulus,)

    def halted(self) -> Stimulus:
        return replace(self, stimulus=self.stimulus.halted())


@dataclass(frozen=True)
class Placed(_Wrapper):
    """`stimulus` as it would be for an animal at (`x_mm`, `y_mm`) that heads along `heading_deg`.

    A heading of 0 is along the screen's x, and 90 is along its y. Showing the same stimulus at a
    new place does not restart its time, so it can follow an animal from frame to frame.
    """

    x_mm: float = 0.0
    y_mm: float = 0.0
    heading_deg: float = 0.0

    _glsl = """
        uniform float x_mm, y_mm, along, aside;
        vec2 paint(vec2 mm) {
            return part0(mat2(along, -aside, aside, along) * (mm - vec2(x_mm, y_mm)));
        }
    """

    def _own(self) -> dict[str, float]:
        turn_rad = math.radians(self.heading_deg)
        turn = {"along": math.cos(turn_rad), "aside": math.sin(turn_rad)}
        return {"x_mm": self.x_mm, "y_mm": self.y_mm, **turn}


@dataclass(frozen=True)
class Masked(_Wrapper):
    """`stimulus` within an outline, or `outside` it, over lower layers or `background`."""

    length_mm: float = 10.0
    width_mm: float | None = None  # Along y. Default: the length.
    x_mm: float = 0.0
    y_mm: float = 0.0
    shape: Literal["ellipse", "rectangle"] = "ellipse"
    outside: bool = False
    opacity: float = 1.0
    background: float = 0.5

    # A well costs nothing to the pixels away from it. Those beside it run, for their derivatives.
    _glsl = """
        uniform float half_x, half_y, x_mm, y_mm, oval, sense, opacity;
        vec2 paint(vec2 mm) {
            vec2 off = abs(mm - vec2(x_mm, y_mm)), reach = vec2(half_x, half_y);
            float depth = sense * (oval > 0.5
                ? (1.0 - length(off / reach)) * min(half_x, half_y)
                : min(half_x - off.x, half_y - off.y));
            float shown = opacity * inside(depth);
            if (depth < -2.0 * length(fwidth(mm))) return vec2(0.0);
            return part0(mm) * vec2(1.0, shown);
        }
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self, length_mm=(1e-6, 1e6), width_mm=(1e-6, 1e6), opacity=(0, 1))
        require(self, shape=("ellipse", "rectangle"))

    def _own(self) -> dict[str, float]:
        return {
            "half_x": self.length_mm / 2,
            "half_y": (self.width_mm or self.length_mm) / 2,
            "x_mm": self.x_mm,
            "y_mm": self.y_mm,
            "oval": float(self.shape == "ellipse"),
            "sense": -1.0 if self.outside else 1.0,
            "opacity": self.opacity,
        }


@dataclass(frozen=True)
class Layers(Composite):
    """Stimuli from the bottom up, on one clock. Mask the upper ones, or they hide the rest."""

    layers: tuple[Stimulus, ...]
    background: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", tuple(self.layers))
        _check_parts(self)

    @property
    def parts(self) -> tuple[Stimulus, ...]:
        return self.layers

    def halted(self) -> Stimulus:
        return replace(self, layers=tuple(layer.halted() for layer in self.layers))

    def _body(self) -> str:
        step = "top = part{}(mm); sum = mix(sum, vec2(top.x, 1.0), top.y);"
        return f"""vec2 paint(vec2 mm) {{
            vec2 top, sum = vec2(0.0);
            {" ".join(map(step.format, range(len(self.layers))))}
            return vec2(sum.x / max(sum.y, 1e-6), sum.y);
        }}"""


@dataclass(frozen=True)
class SplitField(Composite):
    """One stimulus on the animal's left and one on its right, `gap_mm` apart."""

    left: Stimulus = Blank(1.0)  # noqa: RUF009
    right: Stimulus = Blank(0.0)  # noqa: RUF009
    gap_mm: float = 0.0
    background: float = 0.5

    _glsl = """
        uniform float gap_mm;
        vec2 paint(vec2 mm) {
            float shown = gap_mm > 0.0 ? inside(abs(mm.y) - gap_mm / 2.0) : 1.0;
            return mix(part1(mm), part0(mm), inside(mm.y)) * vec2(1.0, shown);
        }
    """

    def __post_init__(self) -> None:
        require(self, gap_mm=(0, 1e6))
        _check_parts(self)

    @property
    def parts(self) -> tuple[Stimulus, ...]:
        return self.left, self.right

    def halted(self) -> Stimulus:
        return replace(self, left=self.left.halted(), right=self.right.halted())

    def _own(self) -> dict[str, float]:
        return {"gap_mm": self.gap_mm}


def _check_parts(whole: Composite) -> None:
    if not (
        0 < len(whole.parts) <= MAX_LAYERS and all(isinstance(p, Stimulus) for p in whole.parts)
    ):
        raise ValueError(
            f"{type(whole).__name__} takes from 1 to {MAX_LAYERS} stimuli, such as Blank(0.5)."
        )
