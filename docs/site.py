"""MkDocs hooks that bring the README, the models, the lessons and the figures into the site.

Pages link by their paths in the repository, so that they also read well there.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
_PLACES = {"README.md": "index.md", "analyses/lessons/": "lessons/", "docs/": ""}
_PAGES = ("README.md", "models/README.md", "analyses/lessons/*.md")
_FILES = ("models/*.py", "figures/**/*.png")
_RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")


def _in_site(path: str) -> str:
    for start, place in _PLACES.items():
        if path.startswith(start):
            return place + path.removeprefix(start)
    return path


def on_files(files, config):
    for pattern in (*_PAGES, *_FILES):
        for path in ROOT.glob(pattern):
            place = _in_site(path.relative_to(ROOT).as_posix())
            files.append(File.generated(config, place, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, config, files):
    folder = Path(page.file.abs_src_path).resolve().parent.relative_to(ROOT).as_posix()

    def moved(link: re.Match[str]) -> str:
        target = _in_site(posixpath.normpath(posixpath.join(folder, link[0])))
        return posixpath.relpath(target, posixpath.dirname(page.file.src_uri) or ".")

    return _RELATIVE_LINK.sub(moved, markdown)
