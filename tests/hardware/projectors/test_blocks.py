"""Shaders with more inputs than every graphics card offers."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from hardware._projectors._blocks import in_blocks
from hardware._projectors._renderer import ShaderError
from stimuli import EachFish, RandomDots, Stimulus
from tests.hardware.projectors.drawing import draw, needs_display

__all__ = ["draw"]


def many(count, used):
    @dataclass(frozen=True)
    class Many(Stimulus):
        shader = f"""uniform float {", ".join(f"v{n}" for n in range(count))}, never_given;
            float luminance(vec2 mm) {{ return {used}; }}
            #if 0
            {" ".join(f"v{n}" for n in range(count))}
            #endif
        """

        def uniforms(self, elapsed_s, position_mm):
            return {f"v{n}": elapsed_s * n / count for n in range(count)}

    return Many()


def test_96_fish_need_no_plain_inputs():
    zeros = (0,) * 96
    each = EachFish((RandomDots(),), zeros, ((0, 0, 0),) * 96, zeros, ((0, 0),) * 96)
    shader, blocks = in_blocks(each.shader)
    assert not re.search(r"uniform\s+float", shader)
    assert 1024 < len(*blocks) <= 4096


@needs_display
def test_values_arrive_in_every_block_and_at_every_frame(draw):
    stimulus = many(5000, "mm.x < 0.0 ? v1001 : v4502")
    for scale in 1, 0.5:
        wanted = scale * np.array([1001, 4502]) / 5000
        assert draw(stimulus, scale)[0, [0, -1], 0] == pytest.approx(wanted, abs=0.004)


@needs_display
def test_more_than_the_blocks_hold_is_refused(draw):
    with pytest.raises(ShaderError, match="49,152 inputs"):
        draw(many(50_000, "v0"))
