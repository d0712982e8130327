import os
import stat
from pathlib import Path

import pytest

from orbatch.files.atomic import clear_partials, write_atomically, write_output

DEAD = f".{'0a' * 16}.partial"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_writing_clears_what_a_killed_writer_left_and_nobody_elses_file(tmp_path):
    for name in DEAD, "download.partial", ".my notes.partial":
        (tmp_path / name).write_text("half")
    write_output(tmp_path / "page.html", b"whole")
    assert names(tmp_path) == [".my notes.partial", "download.partial", "page.html"]


def test_a_live_writers_file_is_not_cleared(tmp_path, monkeypatch):
    seen = []

    def clear_meanwhile(_):
        clear_partials(tmp_path)
        seen.append(len(names(tmp_path)))

    monkeypatch.setattr(os, "fsync", clear_meanwhile)
    write_atomically(tmp_path / "page.html", b"whole")
    assert (seen, (tmp_path / "page.html").read_bytes()) == ([1], b"whole")


def test_a_file_cleared_between_closing_and_renaming_is_written_again(tmp_path, monkeypatch):
    def clear_first(source, target):
        monkeypatch.undo()
        clear_partials(tmp_path)
        return source.replace(target)

    monkeypatch.setattr(Path, "replace", clear_first)
    write_atomically(tmp_path / "page.html", b"whole")
    assert (names(tmp_path), (tmp_path / "page.html").read_bytes()) == (["page.html"], b"whole")


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_a_private_file_is_closed_to_others_from_its_first_byte(tmp_path, monkeypatch):
    modes, umask = [], os.umask(0o022)
    monkeypatch.setattr(os, "fsync", lambda file: modes.append(stat.S_IMODE(os.fstat(file).st_mode)))
    try:
        write_output(tmp_path / "calls.xlsx", b"names", private=True)
        write_output(tmp_path / "calls.csv", b"ids")
    finally:
        os.umask(umask)
    assert modes == [0o640, 0o644]
