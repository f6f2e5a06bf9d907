import os
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import InputError
from rig._files._text import read_text

ENCODINGS = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("text") / "notes.txt"

    def read(raw, **options):
        file.write_bytes(raw)
        return read_text(file, **options)

    return read


@given(
    lines=st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\r\n\ufeff\0"))),
    encoding=st.sampled_from(ENCODINGS),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_marked_text_reads_back(read, lines, encoding, newline):
    assert read(f"\ufeff{newline.join(lines)}".encode(encoding)) == "\n".join(lines)


@given(st.binary(max_size=60), st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"a\0b\0"]))
def test_any_bytes_give_text_or_an_error_that_names_the_file(read, raw, start):
    try:
        said, expected = repr(read(start + raw, warn=len).count("\r")), "0"
    except InputError as error:
        said, expected = str(error), "notes.txt"
    assert expected in said


@pytest.mark.parametrize("encoding", ENCODINGS[:3])
def test_unmarked_unicode_is_recognised(read, encoding):
    assert read("fish = Zoë 魚\n".encode(encoding)) == "fish = Zoë 魚\n"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows assumes its own code page")
def test_a_code_page_is_assumed_only_where_it_is_plausible_and_never_in_silence(read):
    warnings = []
    assert read("Zoë".encode("cp1252"), warn=warnings.append) == "Zoë"
    assert "cp1252" in warnings[0]
    with pytest.raises(InputError, match=r"line 2.*Save the file as UTF-8"):
        read("fish\nрыба".encode("cp1251"))
    assert read("рыба".encode("cp1251"), encoding="cp1251") == "рыба"


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_an_unknown_encoding_is_refused(read, encoding):
    with pytest.raises(InputError, match="is not a text encoding"):
        read(b"ab", encoding=encoding)


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        read_text(tmp_path / "pipe")
