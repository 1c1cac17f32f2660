"""One paper's output: result tables, figures, and the generated blocks of its page in the docs."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path

from lifemix.report.plots.files import Drawing, render
from lifemix.report.terminal.layout import number

REPOSITORY = Path(__file__).resolve().parents[2]
_BLOCK = re.compile(r"<!-- generated: (\w+) -->\n.*?<!-- end -->", re.DOTALL)


@dataclass
class Page:
    name: str
    root: Path  # stands for the repository; a temporary folder in quick mode
    quick: bool = False
    keep_studies: bool = False
    jobs: int | None = None
    only: Sequence[str] = ()  # the parts to rebuild, if not all; the page keeps the others
    blocks: dict[str, str] = field(default_factory=dict)
    examples: list[Sequence[object]] = field(default_factory=list)
    refuted: list[str] = field(default_factory=list)

    @property
    def place(self) -> Path:
        return Path("docs", "papers", f"{self.name}.md")

    @property
    def is_resumable(self) -> bool:
        """Whether this is a full build, which is slow enough to skip when it is asked again."""
        return not self.keep_studies and not self.only

    @property
    def work(self) -> Path:
        """What an interrupted run leaves, to be resumed."""
        return self.root / "runs" / "analyses" / self.name

    @property
    def results(self) -> Path:
        return self.root / "analyses" / "results" / self.name

    @property
    def bootstrap(self) -> int:
        return 100 if self.quick else 2000

    @property
    def draws(self) -> int | None:
        """For each chain. None runs on until the chains have converged."""
        return 300 if self.quick else None

    def confirm(self, holds: object, claim: str, when_quick: bool = True) -> None:
        """Fail the build, once it ends, if something that the page says in prose is not so."""
        if not holds and (when_quick or not self.quick):
            self.refuted.append(claim)

    def text(self, key: str, text: str) -> None:
        """Add a paragraph to the block `key`."""
        self.blocks[key] = self.blocks.get(key, "") + f"\n{text}\n"

    def table(
        self, key: str, header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1
    ) -> None:
        rule = ["---" if i < left else "---:" for i in range(len(header))]
        lines = (" | ".join(map(cell, row)) for row in (header, rule, *rows))
        self.text(key, "\n".join(f"| {line} |" for line in lines))

    def figure(self, key: str, description: str, draw: Drawing) -> None:
        name = f"{self.name}_{key}.png"
        save_figure(self.root / "figures" / name, draw)
        self.text(key, f"![{description}](../../figures/{name})")

    def csv(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        text = io.StringIO()
        rounded = ([f"{x:.7g}" if isinstance(x, float) else x for x in row] for row in rows)
        csv.writer(text, lineterminator="\n").writerows([header, *rounded])
        write(self.results / name, text.getvalue())

    def finish(self) -> None:
        if self.examples:
            self._save_examples()
        old = (REPOSITORY / self.place).read_text(encoding="utf-8")
        made, wanted = set(self.blocks), set(_BLOCK.findall(old))
        if odd := made - wanted if self.quick or self.only else made ^ wanted:
            raise LookupError(f"{self.place} and its script disagree on the blocks {sorted(odd)}.")

        def fresh(block: re.Match[str]) -> str:
            if block[1] not in self.blocks:
                return block[0]
            return f"<!-- generated: {block[1]} -->\n{self.blocks[block[1]]}\n<!-- end -->"

        write(self.root / self.place, _BLOCK.sub(fresh, old))

    def _save_examples(self) -> None:
        """A table that was not rebuilt keeps its rows and its place."""
        path, tables = self.results / "examples.csv", {}
        if self.only and path.exists():
            _, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
            tables = {key: list(own) for key, own in groupby(rows, itemgetter(0))}
        tables |= {key: list(own) for key, own in groupby(self.examples, itemgetter(0))}
        header = ("table", "row", "column", "printed", "recomputed", "mcse", "verdict")
        self.csv("examples.csv", header, chain(*tables.values()))


def cell(value: object) -> str:
    if value is None or isinstance(value, float):
        return number(value, 4)
    if isinstance(value, tuple):
        return " to ".join(map(cell, value))
    return f"{value:,}" if isinstance(value, int) else str(value)


def write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def save_figure(path: Path, draw: Drawing) -> None:
    write(path, with_palette(render(draw, "png")))


def with_palette(png: bytes) -> bytes:
    """A third of the size, for the repository's sake. Pillow comes with matplotlib."""
    from PIL import Image

    smaller = io.BytesIO()
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(smaller, "png", optimize=True)
    return smaller.getvalue()
