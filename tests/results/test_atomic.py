import errno
import itertools
import os
import sys

import pytest

import fuzzyopt as fo
from fuzzyopt.results.atomic import write_atomically, write_together

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and permission bits")


def test_text_is_written_as_utf8_into_new_folders(tmp_path):
    path = write_atomically(tmp_path / "a" / "b" / "note.txt", "α\n")
    assert path.read_bytes() == b"\xce\xb1\n"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left on device"), fo.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    path = write_atomically(tmp_path / "result.json", b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, b"new")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("result.json", b"old")]


@posix
def test_an_input_is_refused_under_any_name(tmp_path):
    source = write_atomically(tmp_path / "suppliers.csv", "mine")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    (tmp_path / "sub").mkdir()
    for name in ("suppliers.csv", "soft.csv", "hard.csv", "sub/../suppliers.csv", "not_yet/../suppliers.csv"):
        with pytest.raises(fo.InputError, match="is an input"):
            write_atomically(tmp_path / name, "new", inputs=[tmp_path / "gone.toml", source])
    assert source.read_text() == "mine"


@posix
def test_a_replaced_file_keeps_its_permissions_and_its_link(tmp_path):
    real = write_atomically(tmp_path / "real.txt", "old")
    real.chmod(0o600)
    (link := tmp_path / "link.txt").symlink_to(real)
    write_atomically(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_path_that_cannot_be_a_file_is_named(tmp_path):
    file = write_atomically(tmp_path / "file", "kept")
    cases = {tmp_path: "is a folder", file / "x": "it is a file", tmp_path / ("x" * 300): "Cannot write", "": "a path"}
    for path, message in cases.items():
        with pytest.raises(fo.InputError, match=message):
            write_atomically(path, "new")
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize(("step", "count"), [("fsync", 3), ("replace", 6)])
def test_files_are_replaced_together_or_not_at_all_wherever_it_fails(tmp_path, monkeypatch, failure, step, count):
    def found():
        return {path.name: path.read_text() for path in tmp_path.iterdir()}

    def failing(*arguments):
        if next(calls) == 0:
            raise failure
        return real(*arguments)

    old, real = {"a": "old", "b": "old", "gone": "old", "mine": "kept"}, getattr(os, step)
    write_together({tmp_path / name: text for name, text in old.items()})
    new = {tmp_path / "a": "new", tmp_path / "added": "new", tmp_path / "gone": None, tmp_path / "b": "new"}
    monkeypatch.setattr(os, step, failing)
    for before in range(count):
        calls = itertools.count(-before)
        with pytest.raises((fo.InputError, KeyboardInterrupt)):
            write_together(new)
        assert found() == old
    calls = itertools.count(-count)
    write_together(new)
    assert found() == {"a": "new", "added": "new", "b": "new", "mine": "kept"}
