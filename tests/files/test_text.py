import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.errors import IctalwatchError
from ictalwatch.files.cells import plain_cell, safe_cell
from ictalwatch.files.text import open_text, read_text

TEXT = "Bett Ä,5 µV\nsecond line\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_usual_encoding_and_line_end_gives_the_same_text(tmp_path, encoding):
    path = tmp_path / "saved.txt"
    for line_end in ("\n", "\r\n", "\r"):
        path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
        with open_text(path) as file:
            assert read_text(path) == file.read() == TEXT


def test_a_guessed_code_page_is_mentioned(tmp_path, caplog):
    (tmp_path / "a").write_bytes(TEXT.encode("cp1252"))
    read_text(tmp_path / "a")
    assert "Windows-1252" in caplog.text


def test_a_missing_binary_or_huge_file_is_named_with_the_cause(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**25)
    for name, cause in (("missing", "There is no label file"), ("binary", "is not text"), ("huge", "16 MB")):
        with pytest.raises(IctalwatchError, match=cause):
            read_text(tmp_path / name, "label file")


@given(st.text("=+-@' \tA1"))
def test_a_guarded_cell_is_no_formula_and_can_be_restored(text):
    assert not safe_cell(text).lstrip().startswith(("=", "+", "-", "@"))
    assert plain_cell(safe_cell(text)) == text
