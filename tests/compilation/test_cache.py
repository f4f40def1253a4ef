import errno
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import medde
from medde.compilation import cache, compiling, kernel


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with compiling("always"):
        yield tmp_path / "medde"


def was_loaded():
    """Run a new kernel, as a new process would, and say whether its code came from the cache."""
    successor = kernel(lambda x: x + 1)
    assert successor(1) == 2
    return bool(successor.dispatcher.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [
        lambda code: b"",
        lambda code: code[:-1],
        lambda code: code[:900] + bytes(100 * [7]) + code[1000:],
    ],
    ids=["empty", "truncated", "overwritten"],
)
def test_a_damaged_file_is_compiled_again_and_mended(folder, damage):
    assert not was_loaded()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


def test_a_full_disk_leaves_nothing_behind(folder, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    assert [was_loaded(), was_loaded()] == [False, False]
    assert list(folder.iterdir()) == []


def test_a_cache_that_cannot_be_written_is_still_read(monkeypatch):
    assert not was_loaded()
    monkeypatch.setattr(cache, "writable_folder", lambda: None)
    assert was_loaded()


def test_an_old_version_is_deleted_only_when_it_is_stale(folder):
    folder.mkdir()
    stale, recent = folder / "f-1-a.nbc", folder / "f-2-a.nbc"
    stale.touch(), recent.touch(), os.utime(stale, (0, 0))
    cache.write("f-3", "", b"")
    assert (stale.exists(), recent.exists()) == (False, True)


@pytest.mark.parametrize(
    ("template", "other"),
    [
        ("@kernel\ndef inner(): return {}", 22),
        ("SIZE = {}\n@kernel\ndef inner(): return SIZE", 22),
        ("import numpy as np\nTABLE = np.array([{}])\n@kernel\ndef inner(): return TABLE[0]", 22),
    ],
    ids=["code", "constant", "array"],
)
def test_editing_a_callee_in_another_file_retires_the_cached_caller(template, other):
    for value in (1, other):
        callee = {"__name__": __name__, "kernel": kernel}
        exec(template.format(value), callee)
        caller = {"__name__": __name__, "kernel": kernel, "inner": callee["inner"]}
        exec("@kernel\ndef outer(): return inner()", caller)
        assert caller["outer"]() == value


def test_a_zip_import_with_no_home_does_without_a_cache(tmp_path, monkeypatch):
    package = Path(medde.__file__).parent
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        for path in package.rglob("*.py"):
            archive.write(path, path.relative_to(package.parent))
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "packed.zip"))  # in which no folder can be made
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "packed.zip"))
    monkeypatch.setenv("MEDDE_COMPILE", "always")
    program = """if True:
        from medde.compilation import cache
        from medde.model import segments
        print(segments.log_add(0.0, 0.0), cache.writable_folder(), ".zip" in segments.__file__)
    """
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.split() == ["0.6931471805599453", "None", "True"]
