"""Methods stand alone: what two of them need is in shared/, or beside them in their folder."""

import ast
from pathlib import Path

import parcomp._methods
from parcomp._methods.registry import METHODS

ROOT = Path(parcomp._methods.__file__).parent
# The rooms whose other folders a room may draw on.
ALLOWED = {
    "shared": {"shared"},
    "rules": {"shared"},
    "codecs": {"shared", "codecs"},
    "research": {"shared", "codecs", "research"},
}


def imports():
    """Yield each module of a room with each thing that it imports from a room, as paths."""
    for path in (path for room in ALLOWED for path in (ROOT / room).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("parcomp._methods."):
                for name in node.names:
                    target = (*node.module.split(".")[2:], name.name)
                    if target[0] in ALLOWED:
                        yield path.relative_to(ROOT).with_suffix("").parts, target


def test_a_module_imports_only_from_its_folder_and_the_rooms_below():
    across = [(user, target) for user, target in imports() if user[:2] != target[:2]]
    assert across
    assert [(user, target) for user, target in across if target[0] not in ALLOWED[user[0]]] == []


def test_no_method_imports_a_rule():
    rules = tuple(f"{method.module}." for method in METHODS if method.is_rule)
    assert [user for user, target in imports() if f"{'.'.join(target)}.".startswith(rules)] == []
