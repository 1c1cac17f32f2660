import shutil
import subprocess

import pytest

from lifemix.report.study.latex import latex
from lifemix.report.table import Table

NAME = "λ₁ ≥ 2, é <b>|$x_&%#{~^\\ [*] αβγδεζηθικμνξπρςστυφχψω ΓΔΘΛΞΠΣΦΨΩ"


def table(schemes, lines):
    rows = [
        ["" if line else f"type2(n=50,R={scheme})", "mean", "-1.0 (0.1)"]
        for scheme in range(schemes)
        for line in range(lines)
    ]
    return Table(["scheme", "statistic", "bayes, weak, se"], rows, words=2, caption=NAME)


def test_long_tables_are_cut_between_schemes_and_lose_no_row():
    pages = latex([table(10, 8)]).split("\\begin{table}")[1:]
    assert [page.count("mean") for page in pages] == [32, 32, 16]
    assert [page.count("type2") for page in pages] == [4, 4, 2]


def test_greek_letters_are_set_as_mathematics():
    assert r"\caption{$\lambda$$_1$ $\geq$ 2, é " in latex([table(1, 1)])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_large_study_compiles_and_fits_its_pages(tmp_path):
    body = latex([table(40, lines) for lines in range(2, 9)] + [table(1, 3)] * 60)
    text = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}" + "\n" + body
    (tmp_path / "study.tex").write_text(text + r"\end{document}", encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "study.tex"],
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    assert done.returncode == 0, done.stdout[-500:]
    assert b"too large" not in done.stdout
