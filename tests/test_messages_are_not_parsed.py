"""Results are data: the package never searches or edits a sentence that it wrote."""

import ast
from pathlib import Path

import lifemix

PACKAGE = Path(lifemix.__file__).parent
PROSE = {"message", "note", "sentence"}
TEXT_METHODS = {"startswith", "endswith", "partition", "replace", "split", "find"}


def is_prose(node):
    return getattr(node, "id", getattr(node, "attr", None)) in PROSE


def parsing_lines(source):
    return [
        node.lineno
        for node in ast.walk(ast.parse(source))
        if (isinstance(node, ast.Attribute) and node.attr in TEXT_METHODS and is_prose(node.value))
        or (
            isinstance(node, ast.Compare)
            and isinstance(node.ops[0], ast.In | ast.NotIn)
            and is_prose(node.comparators[0])
        )
    ]


def test_the_search_finds_parsing():
    assert parsing_lines('"Yes" in caveat.message\nnote.startswith("Yes")\nprint(note)') == [1, 2]


def test_only_the_messages_of_typer_are_read():
    files = (path for path in PACKAGE.rglob("*.py") if parsing_lines(path.read_text("utf-8")))
    assert [path.relative_to(PACKAGE).as_posix() for path in files] == ["cli/app.py"]
