"""Run the examples of the README and the manual, each page in an empty folder of its own.

Python blocks share one namespace. In bash blocks, each line that starts with `lifemix ` is run,
and must exit with 0, or with N if it ends in `# exit N`. It must quote what any shell
would act on, and may send its output to a file with `>`. A block with title="NAME" is saved
as that file. Other blocks, such as `text`, are only shown.
"""

import io
import re
import shlex
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from lifemix.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)(`{3,})(\w*)([^\n`]*)\n(.*?)^\1\2 *$", re.DOTALL | re.MULTILINE)


def examples(text):
    """(line, kind, file name or None, code) for each thing to do, in the page's order."""
    for fence in FENCE.finditer(text):
        line, language = text.count("\n", 0, fence.start()) + 2, fence[3]
        code = textwrap.dedent(fence[5])
        if title := re.search(r'title="([^"]+)"', fence[4]):
            yield line, "file", title[1], code
        if language == "python":
            yield line, "python", None, code
        elif language == "bash":
            for command in code.replace("\\\n", " ").splitlines():
                if command.startswith("lifemix "):
                    yield line, "command", None, command


def run_command(command, where):
    line, _, stated = command.partition("# exit ")
    line, target = re.fullmatch(r"(.*?)(?: > (\S+))? *", line).groups()
    unquoted = re.sub(r'"[^"]*"', "", line)
    assert re.fullmatch(r"[\w ,.:=+/-]*", unquoted), f"{where} needs double quotes: {command}"
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main(shlex.split(line)[1:])
    assert status == int(stated or 0), f"{where}: {command}\n{err.getvalue()}"
    if target:
        Path(target).write_text(out.getvalue(), encoding="utf-8")


def run_page(page):
    namespace = {"__name__": "__main__"}
    for line, kind, name, code in examples(page.read_text(encoding="utf-8")):
        if kind == "file":
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(code, encoding="utf-8")
        elif kind == "python":
            # Padded, so that a traceback points at the page's own line.
            exec(compile("\n" * (line - 1) + code, str(page), "exec"), namespace)
        else:
            run_command(code, f"{page.name}:{line}")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(examples(page.read_text(encoding="utf-8")))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_every_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```bash\nlifemix fit \\\n  missing.csv\n```\n", AssertionError),
        ("```bash\nlifemix --version  # exit 2\n```\n", AssertionError),
        ("```bash\nlifemix fit aarset --loss linex(1)\n```\n", AssertionError),
        ("```python\nx = 0\n```\n\n- item\n  ```python\n  1 / x\n  ```\n", ZeroDivisionError),
        (
            '```csv title="a.csv"\n0\n```\n```python\n1 / int(open("a.csv").read())\n```',
            ZeroDivisionError,
        ),
    ],
)
def test_a_broken_example_is_caught(text, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.md").write_text(text)
    with pytest.raises(error):
        run_page(Path("page.md"))
