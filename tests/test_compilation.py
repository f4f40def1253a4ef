import subprocess
import sys

HEADER = "from medde.compilation import kernel\n"


def test_editing_a_callee_in_another_file_retires_the_cached_caller(tmp_path):
    (tmp_path / "caller.py").write_text(
        f"{HEADER}from callee import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    for value in ("1", "22"):
        (tmp_path / "callee.py").write_text(f"{HEADER}@kernel\ndef inner():\n    return {value}\n")
        command = [sys.executable, "-c", "import caller; print(caller.outer())"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == value
