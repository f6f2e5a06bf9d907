"""Draws any stimulus with OpenGL, for the projector and for the operator's preview."""

import ctypes
import functools
import itertools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from PyQt6.QtGui import QOpenGLContext, QSurfaceFormat
from PyQt6.QtOpenGL import QOpenGLShader, QOpenGLShaderProgram, QOpenGLVertexArrayObject

from analysis import InputError
from hardware._devices import DeviceError
from hardware._projectors._blocks import BLOCK_FLOATS, MOST_BLOCKS, in_blocks
from hardware._projectors._optics import MAIN, Optics
from stimuli import Stimulus
from stimuli._screen import PRELUDE, Screen
from stimuli._visual import Texture

_TRIANGLES, _COLOUR_BUFFER, _RENDERER = 0x0004, 0x4000, 0x1F01
_TEXTURE_2D, _TEXTURE0, _RED, _R8, _BYTE, _ALIGNMENT = (
    0x0DE1,
    0x84C0,
    0x1903,
    0x8229,
    0x1401,
    0x0CF5,
)
_SHRINKING, _TRILINEAR = 0x2801, 0x2703
_UNIFORM_BUFFER, _STREAM_DRAW, _NO_BLOCK = 0x8A11, 0x88E0, -1
_MAX_TEXTURES = 16  # What every OpenGL 3.3 card offers.
_VERSION = "#version 330 core\n"
_ONE_TRIANGLE_OVER_ALL = """
    void main() {
        gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0);
    }
"""


class ShaderError(InputError):
    """A stimulus cannot be drawn as it is written."""


class _Program(NamedTuple):
    linked: QOpenGLShaderProgram
    locations: dict[str, int]
    blocks: list[list[str]]


def surface_format() -> QSurfaceFormat:
    """OpenGL 3.3, double-buffered and locked to the refresh."""
    wanted = QSurfaceFormat()
    wanted.setVersion(3, 3)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    wanted.setSwapBehavior(QSurfaceFormat.SwapBehavior.DoubleBuffer)
    wanted.setSwapInterval(1)
    return wanted


@functools.lru_cache(maxsize=8)
def _steady_uniforms(screen: Screen, optics: Optics, *size_px: int) -> dict[str, float]:
    return screen.uniforms() | optics.uniforms(*size_px)


class _Context:
    """What belongs to one OpenGL context. PyQt6 wraps no functions of 3.3, so ctypes calls them."""

    def __init__(self, context: QOpenGLContext) -> None:
        def function(name: bytes, result: Any, *arguments: Any) -> Callable[..., Any]:
            address: Any = context.getProcAddress(name)
            return ctypes.CFUNCTYPE(result, *arguments)(int(address))

        whole = ctypes.c_int
        self.context = context
        self.viewport = function(b"glViewport", None, whole, whole, whole, whole)
        self.draw_arrays = function(b"glDrawArrays", None, whole, whole, whole)
        self.uniform = function(b"glUniform1f", None, whole, ctypes.c_float)
        self.clear = function(b"glClear", None, whole)
        self.finish = function(b"glFinish", None)
        self.get_string = function(b"glGetString", ctypes.c_char_p, whole)
        self.activate = function(b"glActiveTexture", None, whole)
        self.new_textures = function(b"glGenTextures", None, whole, ctypes.c_void_p)
        self.bind_texture = function(b"glBindTexture", None, whole, whole)
        self.store = function(b"glPixelStorei", None, whole, whole)
        self.image = function(b"glTexImage2D", None, *[whole] * 8, ctypes.c_void_p)
        self.option = function(b"glTexParameteri", None, whole, whole, whole)
        self.mipmap = function(b"glGenerateMipmap", None, whole)
        self.sampler = function(b"glUniform1i", None, whole, whole)
        self.block_index = function(b"glGetUniformBlockIndex", whole, whole, ctypes.c_char_p)
        self.bind_block = function(b"glUniformBlockBinding", None, whole, whole, whole)
        self.bind_buffer = function(b"glBindBufferBase", None, whole, whole, whole)
        self.fill = function(b"glBufferData", None, whole, ctypes.c_ssize_t, ctypes.c_void_p, whole)
        self.buffers = (ctypes.c_uint * MOST_BLOCKS)()
        function(b"glGenBuffers", None, whole, ctypes.c_void_p)(MOST_BLOCKS, self.buffers)
        self.names = (ctypes.c_uint * _MAX_TEXTURES)()
        self.new_textures(_MAX_TEXTURES, self.names)
        self.loaded: dict[int, Texture] = {}
        self.vertices = QOpenGLVertexArrayObject(context)
        self.vertices.create()
        self.programs: dict[tuple[str, str], _Program] = {}

    def send(self, block: int, values: list[float]) -> None:
        floats = (ctypes.c_float * BLOCK_FLOATS)(*values)
        self.bind_buffer(_UNIFORM_BUFFER, block, self.buffers[block])
        self.fill(_UNIFORM_BUFFER, ctypes.sizeof(floats), floats, _STREAM_DRAW)

    def load(self, unit: int, pixels: Texture) -> None:
        self.activate(_TEXTURE0 + unit)
        self.bind_texture(_TEXTURE_2D, self.names[unit])
        if self.loaded.get(unit) is not pixels:
            self.loaded[unit] = pixels
            self.store(_ALIGNMENT, 1)
            self.image(_TEXTURE_2D, 0, _R8, *pixels.shape[::-1], 0, _RED, _BYTE, pixels.ctypes.data)
            self.store(_ALIGNMENT, 4)
            self.option(_TEXTURE_2D, _SHRINKING, _TRILINEAR)
            self.mipmap(_TEXTURE_2D)
        self.activate(_TEXTURE0)


class Renderer:
    """Call its methods with a context of `surface_format` current. Each shader compiles once."""

    def __init__(self, screen: Screen | None = None, optics: Optics | None = None) -> None:
        self.screen = screen or Screen()
        self.optics = optics or Optics()
        self._context: _Context | None = None

    def draw(
        self,
        stimulus: Stimulus,
        elapsed_s: float,
        position_mm: float,
        width_px: int,
        height_px: int,
        patch_lit: bool = False,
    ) -> None:
        """Fills the bound framebuffer, whose size is in device pixels."""
        gl, kind = self._current(), type(stimulus)
        program, locations, blocks = self._program(stimulus)
        values = {
            **stimulus.uniforms(elapsed_s, position_mm),
            **_steady_uniforms(self.screen, self.optics, width_px, height_px),
            "fishrig_patch_level": float(patch_lit),
        }
        program.bind()
        for name in itertools.chain(locations, *blocks):
            if not math.isfinite(values.get(name, math.nan)):
                raise ShaderError(
                    f"The shader of {kind.__name__} uses `{name}`, which is "
                    f"{values.get(name, 'not given')}. Make it a field that holds a finite "
                    "number, or return one for it from `uniforms`."
                )
        for name, location in locations.items():
            gl.uniform(location, values[name])
        for block, names in enumerate(blocks):
            gl.send(block, [values[name] for name in names])
        textures = stimulus._textures(elapsed_s)
        units = {id(pixels): pixels for pixels in textures.values()}  # Layers may share a picture.
        if len(units) > _MAX_TEXTURES:
            raise ShaderError(f"At most {_MAX_TEXTURES} different pictures can be shown at once.")
        for name, pixels in textures.items():
            gl.load(unit := [*units].index(id(pixels)), pixels)
            gl.sampler(program.uniformLocation(name), unit)
        gl.viewport(0, 0, width_px, height_px)
        self._fill(program)

    def warm_up(
        self, kind: type[Stimulus] | Stimulus, width_px: int = 1, height_px: int = 1
    ) -> None:
        """Does all the work of a first frame, since drivers put off some until first use.

        Layers and pictures need an example, not a class: it has the parts, or names the file.
        """
        if isinstance(kind, Stimulus):
            self._current().loaded.clear()
            self.draw(kind, 0.0, 0.0, width_px, height_px)
        elif not isinstance(getattr(kind, "shader", None), property):
            self._current().viewport(0, 0, width_px, height_px)
            self._fill(self._program(kind)[0])

    def clear(self) -> None:
        self._current().clear(_COLOUR_BUFFER)

    def finish(self) -> None:
        """Returns once the graphics card has done all it was asked."""
        self._current().finish()

    def graphics_card(self) -> str:
        return bytes(self._current().get_string(_RENDERER) or b"").decode(errors="replace")

    def _fill(self, program: QOpenGLShaderProgram) -> None:
        gl = self._current()
        program.bind()
        gl.vertices.bind()
        gl.draw_arrays(_TRIANGLES, 0, 3)
        gl.vertices.release()
        program.release()

    def _current(self) -> _Context:
        context: QOpenGLContext | None = QOpenGLContext.currentContext()
        if context is None or context.isOpenGLES() or context.format().version() < (3, 3):
            raise DeviceError(
                "Stimuli need OpenGL 3.3, which this display does not offer. Install the graphics "
                "card's own driver, and work at the computer rather than over a remote desktop."
            )
        # A widget gets a new context when it moves to another window.
        if self._context is None or self._context.context is not context:
            self._context = _Context(context)
        return self._context

    def _program(self, shown: type[Stimulus] | Stimulus) -> _Program:
        gl, shader = self._current(), getattr(shown, "shader", None)
        kind = shown if isinstance(shown, type) else type(shown)
        if not isinstance(shader, str):
            raise ShaderError(
                f"{kind.__name__} has no shader. Give the class a `shader` string that defines "
                "`float luminance(vec2 mm)`."
            )
        switches = self.optics.switches(self.screen.shape == "cylinder")
        if (key := (shader, switches)) not in gl.programs:
            shader, blocks = in_blocks(shader)
            if len(blocks) > MOST_BLOCKS:
                raise ShaderError(
                    f"The shader of {kind.__name__} has over {MOST_BLOCKS * BLOCK_FLOATS:,} "
                    "inputs, which a graphics card need not offer. Show fewer stimuli at once."
                )
            # The compiler then counts lines as the author of the shader does.
            source = f"{_VERSION}{PRELUDE}\n#line 1\n{shader}\n{switches}{MAIN}"
            program, stage = QOpenGLShaderProgram(gl.context), QOpenGLShader.ShaderTypeBit
            if not (
                program.addShaderFromSourceCode(stage.Vertex, _VERSION + _ONE_TRIANGLE_OVER_ALL)
                and program.addShaderFromSourceCode(stage.Fragment, source)
                and program.link()
            ):
                raise ShaderError(
                    f"The shader of {kind.__name__} does not compile. It must be GLSL 330 that "
                    f"defines `float luminance(vec2 mm)`. The compiler says:\n{program.log()}"
                )
            declared = " ".join(re.findall(r"\buniform\s+float\s+([^;]+);", source))
            found = {name: program.uniformLocation(name) for name in re.findall(r"\w+", declared)}
            for block in range(len(blocks)):
                gl.send(block, [])  # A warm-up may draw before there are any values.
                index = gl.block_index(program.programId(), b"fishrig_block%d" % block)
                if index != _NO_BLOCK:
                    gl.bind_block(program.programId(), index, block)
            locations = {name: at for name, at in found.items() if at >= 0}
            gl.programs[key] = _Program(program, locations, blocks)
        return gl.programs[key]
