"""Windows reads text as cp1252 by default, so every text file names its encoding."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
# The number of positional arguments that come before the encoding.
BEFORE_ENCODING = {"read_text": 0, "write_text": 1}


def lacks_encoding(call):
    name = getattr(call.func, "attr", None)
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name in BEFORE_ENCODING:
        return len(call.args) == BEFORE_ENCODING[name]
    is_open = name == "open" or getattr(call.func, "id", None) == "open"
    modes = [each.value for each in call.args if isinstance(each, ast.Constant)]
    return is_open and any(mode in ("r", "w", "a", "x", "r+", "w+") for mode in modes)


def test_every_text_file_is_opened_with_an_encoding():
    lacking = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in ("dlrisk", "examples", "scripts", "tests")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and lacks_encoding(node)
    ]
    assert lacking == []
