"""Find the messages in the source that tell the user what to do."""

import ast
import re
from pathlib import Path

import medde

PACKAGE = Path(medde.__file__).parent
OF_THE_COMMAND = {*PACKAGE.glob("cli/*.py"), *PACKAGE.glob("io/tables/**/*.py")}
VERBS = (
    "add|ask|average|call|change|check|choose|compute|continue|convert|correct|drop|express|fetch|fit|give|"
    "install|leave|let|lower|multiply|narrow|open|pass|plot|quote|raise|remove|rename|report|round|run|"
    "save|say|seed|select|set|smooth|subtract|swap|test|try|unpack|unset|upgrade|use|widen|write"
)
# A verb that starts a sentence, or that follows a condition or a colon.
OFFER = re.compile(
    rf"(^|[.?}}] ?)({VERBS.title()}) |[:,] (or )?({VERBS})[ :]|\bFor [^.]* (give|use) "
)
SLOT = "{}"


def offers(path):
    """Each text in the file that offers a remedy, with a slot for whatever is filled in."""
    skipped = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        is_help = isinstance(node, ast.keyword) and node.arg in ("help", "description", "epilog")
        is_help |= isinstance(node, ast.Assign) and "examples:" in ast.unparse(node.value)
        if is_docstring or is_help:
            skipped.update(ast.walk(node))
        if isinstance(node, ast.Dict):  # in a table of rewordings, users see only the values
            skipped.update(node.keys)
        if node in skipped:
            continue
        if isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            text = "".join(p.value if isinstance(p, ast.Constant) else SLOT for p in node.values)
        else:
            text = node.value if isinstance(node, ast.Constant) else None
        if isinstance(text, str) and OFFER.search(text) and re.search(r"[.{]", text):
            yield text


def never_drawn(paths, messages):
    """The offers in these files that none of the messages contains."""
    return [
        f"{path.relative_to(PACKAGE)}: {text}"
        for path in sorted(paths)
        for text in offers(path)
        if not any(re.search(_pattern(text), message, re.DOTALL) for message in messages)
    ]


def _pattern(text):
    return ".*".join(map(re.escape, re.split(r"\{\w*\}", text)))
