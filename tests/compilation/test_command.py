import ast
import importlib
import pkgutil
from pathlib import Path

import medde
from medde.cli import main
from medde.compilation import cache, compiling, switching


def kernels_that_python_calls():
    """Every kernel that is named outside the body of a kernel."""
    found = set()
    for entry in pkgutil.walk_packages(medde.__path__, "medde."):
        text = Path(entry.module_finder.find_spec(entry.name).origin).read_text()
        if entry.name.startswith(("medde.__main__", "medde.compilation")):
            continue
        scope, waiting = vars(importlib.import_module(entry.name)), [ast.parse(text)]
        while waiting:
            node = waiting.pop()
            marks = " ".join(map(ast.unparse, getattr(node, "decorator_list", [])))
            if "kernel" not in marks and "interpreted_for" not in marks:
                waiting += ast.iter_child_nodes(node)
            if isinstance(node, ast.Name):
                value = scope.get(node.id)
            elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                value = getattr(scope.get(node.value.id), "__dict__", {}).get(node.attr)
            else:
                continue
            if isinstance(value, switching.Kernel):
                found.add(value)
    return found


def test_compile_leaves_no_kernel_to_be_compiled_later(monkeypatch, capsys):
    called, call = set(), switching.Kernel.__call__
    monkeypatch.setattr(
        switching.Kernel, "__call__", lambda k, *a, **kw: called.add(k) or call(k, *a, **kw)
    )
    with compiling("never"):  # which the command overrides
        assert main(["compile"]) == 0
    assert sorted(kernel.name for kernel in kernels_that_python_calls() - called) == []
    cached = {path.name.rpartition("-")[0] for f in cache.folders() for path in f.glob("*.nbc")}
    assert {cache.name_of(kernel, from_python=True) for kernel in called} <= cached
    assert str(cache.writable_folder()) in capsys.readouterr().out


def test_compile_says_where_it_could_not_write(monkeypatch, capsys, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert main(["compile"]) == 1
    assert "Set NUMBA_CACHE_DIR to a writable folder" in capsys.readouterr().err
