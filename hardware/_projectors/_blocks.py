"""Moves a large shader's inputs into uniform blocks, where every graphics card has room.

OpenGL 3.3 promises only 1,024 plain inputs, and some drivers spend four on each float. It also
promises 12 blocks of 4,096 floats.
"""

import re

BLOCK_FLOATS, MOST_BLOCKS = 4096, 12
_MOST_PLAIN = 200
_DECLARATION = re.compile(r"\buniform\s+float\s+([\w\s,]+);")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


def in_blocks(shader: str) -> tuple[str, list[list[str]]]:
    """The shader, with its lines where they were, and the floats of each `fishrig_blockN`."""
    code = _COMMENT.sub(_only_its_lines, shader)
    declared = re.findall(r"\w+", " ".join(_DECLARATION.findall(code)))
    if len(declared) <= _MOST_PLAIN:
        return shader, []
    code = _DECLARATION.sub(_only_its_lines, code)
    used = set(re.findall(r"\w+", code))
    names = [name for name in dict.fromkeys(declared) if name in used]
    blocks = [names[n : n + BLOCK_FLOATS] for n in range(0, len(names), BLOCK_FLOATS)]
    head = "".join(
        f"layout(std140) uniform fishrig_block{n} {{ float {', '.join(block)}; }};\n"
        for n, block in enumerate(blocks)
    )
    return f"{head}#line 1\n{code}", blocks


def _only_its_lines(found: re.Match[str]) -> str:
    return " " + "\n" * found[0].count("\n")
