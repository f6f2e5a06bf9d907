"""A stimulus that is drawn in a dish's own millimetres, wherever the projector puts the dish."""

from dataclasses import dataclass

from stimuli._compose import _Wrapper


@dataclass(frozen=True)
class Warped(_Wrapper):
    """`to_dish` is the homography from the screen's mm to the dish's, by rows. It undoes any tilt,
    turn or mirror of the projector, so that lengths, angles and sides are true in the dish."""

    to_dish: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)

    _glsl = """
        uniform float h0, h1, h2, h3, h4, h5, h6, h7, h8;
        vec2 paint(vec2 mm) {
            vec3 p = vec3(mm, 1.0) * mat3(h0, h1, h2, h3, h4, h5, h6, h7, h8);
            return part0(p.xy / p.z);
        }
    """

    def _own(self) -> dict[str, float]:
        return {f"h{n}": value for n, value in enumerate(self.to_dish)}
