import subprocess
import sys

import numba

from medde.compilation import kernel

HEADER = "from medde.compilation import kernel\n"


def test_editing_a_callee_in_another_file_retires_the_cached_caller(tmp_path):
    (tmp_path / "caller.py").write_text(
        f"{HEADER}from callee import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    for value in ("1", "22"):
        (tmp_path / "callee.py").write_text(f"{HEADER}@kernel\ndef inner():\n    return {value}\n")
        command = [sys.executable, "-c", "import caller; print(caller.outer())"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == value


def test_kernels_work_where_no_cache_can_be_written(monkeypatch):
    compile_ = numba.njit

    def without_a_folder(cache=False, **options):
        if cache:
            raise RuntimeError("cannot cache function: no locator available")
        return compile_(**options)

    monkeypatch.setattr(numba, "njit", without_a_folder)
    assert kernel(lambda x: x + 1)(1) == 2
