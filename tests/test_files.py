import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from medde.files import replacing

NOBODY = 65534


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "fit.json"
    path.write_text("old")

    def interrupted():
        with replacing(path) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


def test_links_and_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    with replacing(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def write(path, content=b"new"):
    with replacing(path) as file:
        file.write(content)


def test_hard_links_survive(tmp_path):
    (tmp_path / "one").write_text("old")
    os.link(tmp_path / "one", tmp_path / "two")
    write(tmp_path / "one")
    assert (tmp_path / "two").read_text() == "new"


def test_a_new_file_has_the_permissions_that_open_gives(tmp_path):
    write(tmp_path / "ours")
    (tmp_path / "plain").write_text("")
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_the_draft_of_a_private_file_is_private(tmp_path, monkeypatch):
    modes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: modes.append(os.fstat(descriptor).st_mode))
    (tmp_path / "secret").touch(0o600)
    write(tmp_path / "secret")
    assert [mode & 0o077 for mode in modes] == [0]


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    (tmp_path / "fit").write_text("old")
    with pytest.raises(OSError, match=r"No space.*fit'"):
        write(tmp_path / "fit")
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["figs/", "folder", "folder/", "absent/fit", "file/", "file/fit"])
def test_what_open_refuses_is_refused_in_the_same_words(tmp_path, name):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match=name) as plain:
        open(f"{tmp_path}/{name}", "wb")  # noqa: SIM115
    with pytest.raises(plain.type) as ours:
        write(f"{tmp_path}/{name}")
    assert str(ours.value) == str(plain.value)
    assert sorted(entry.name for entry in tmp_path.rglob("*")) == ["file", "folder"]


@pytest.fixture
def own_folder():
    """A folder whose permissions bind this process, even if it was started as root."""
    if os.name != "posix":
        pytest.skip("needs POSIX permissions")
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
    finally:
        os.seteuid(user)


def test_a_read_only_file_is_refused(own_folder):
    (own_folder / "fit").touch(0o444)
    with pytest.raises(PermissionError):
        write(own_folder / "fit")
    assert (own_folder / "fit").read_text() == ""


def test_a_writable_file_in_a_closed_folder_is_written(own_folder):
    (own_folder / "fit").touch()
    own_folder.chmod(0o500)
    write(own_folder / "fit")
    assert (own_folder / "fit").read_text() == "new"


@pytest.mark.skipif(os.name != "posix", reason="needs /dev")
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_standard_output_continues_a_log(tmp_path, name):
    program = f"""if True:
        from medde.files import replacing
        print("before")
        with replacing({name!r}) as file:
            file.write(b"fit\\n")
        print("after")
    """
    (tmp_path / "log").write_text("yesterday\n")
    with open(tmp_path / "log", "a") as log:
        subprocess.run([sys.executable, "-c", program], stdout=log, check=True)
    assert (tmp_path / "log").read_text().split() == ["yesterday", "before", "fit", "after"]
