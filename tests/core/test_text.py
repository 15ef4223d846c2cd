"""Text comes back as it was written, however short or unlike prose it is."""

from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from dendmem import InputError
from dendmem.io.text import read_text


def read(content):
    Path("file.txt").write_bytes(content)
    return read_text(Path("file.txt"), limit_mb=1)


@given(st.text("1.,;-−Δtµéö細 \n"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]))
@example("Δt\n1.5\n", "utf-8")
@example("−1.5\n−2.", "utf-8")
def test_unicode_is_read_exactly(start, encoding):
    assert read(f"{start}0".encode(encoding)) == f"{start}0"


@pytest.mark.parametrize("text", ["µm\n1\n", "# “été” ±5 °C\n1\n", "1’200;3’400\n"])
def test_a_western_code_page_is_read_exactly(text):
    assert read(text.encode("cp1252")) == text


def test_a_comment_in_another_code_page_leaves_the_numbers_alone():
    assert read("# 細胞の形態\n1,2\n".encode("shift_jis")).endswith("\n1,2\n")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_its_mark_is_refused(encoding):
    with pytest.raises(InputError, match="Save it as plain text in UTF-8"):
        read("1,2\n3,4\n".encode(encoding))
