"""The rules between the parts that import-linter cannot state."""

import ast
import re
from collections import Counter
from pathlib import Path

from piezosense.export.sources import flattened

ROOT = Path(__file__).parents[1]


def test_no_package_imports_the_underscored_module_of_another():
    trespasses = []
    for file in (ROOT / "host").rglob("*.py"):
        own = file.parent.relative_to(ROOT / "host").parts
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                base = [node.module or ""] if isinstance(node, ast.ImportFrom) else []
                for alias in node.names:
                    parts = tuple(".".join([*base, alias.name]).split("."))
                    private = [n for n, p in enumerate(parts) if p[:1] == "_" and p[1:2] != "_"]
                    if parts[0] == "piezosense" and private and parts[: private[0]] != own:
                        trespasses.append((file.name, ".".join(parts)))
    assert trespasses == []


def test_no_two_modules_of_the_firmware_take_one_place_in_a_bundle():
    files = (ROOT / "firmware" / "piezonode").rglob("*.py")
    paths = [file.relative_to(ROOT / "firmware").as_posix() for file in files]
    places = Counter(place for path in paths for place in flattened({path: ""}))
    assert "piezonode/beacon.py" in places
    assert max(places.values()) == 1


def test_no_tool_imports_a_test():
    imports = re.compile(r"^\s*(from|import) tests\b", re.MULTILINE)
    files = (ROOT / "tools").rglob("*.py")
    assert [file.name for file in files if imports.search(file.read_text("utf-8"))] == []
