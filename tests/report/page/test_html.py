import base64
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest

import lifemix as lm
from lifemix.comparison import compare
from lifemix.errors import Caveat
from lifemix.interpretation.verdicts import better_model
from lifemix.report import wording
from lifemix.report.page.details import data_facts
from lifemix.report.page.findings import Findings
from lifemix.report.page.html import python_call, render_report, render_summary, report_files
from lifemix.report.page.phrases import Phrases
from lifemix.report.page.subpopulation import subpopulation
from tests.report.fits import HOSTILE, labelled_fit, observed, single_fit, text_of, with_two_modes

STRUCTURES = {"weibull": "single", "weibull+weibull": "mixture", "weibull*weibull": "competing"}
# A page around the report, since the report's own policy forbids scripts.
PROBE = """<meta charset="utf-8"><iframe src="report.html" width="390" height="800"></iframe>
<iframe src="printed.html" width="688" height="800"></iframe>
<script>onload = () => {
  const page = frames[0].document, all = (what) => [...page.querySelectorAll(what)];
  const paper = frames[1].document.documentElement;
  document.body.textContent = JSON.stringify({
    title: page.querySelector("h1").textContent,
    text: page.body.innerText,
    markup: all("b, script").length,
    images: all("img").map((image) => image.naturalWidth),
    sections: all("section").map((section) => section.id),
    links: all("a").map((link) => page.querySelector(link.hash) !== null),
    lost: [...paper.querySelectorAll("table, img")].filter(
      (each) => each.getBoundingClientRect().right > paper.clientWidth + 1).length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};</script>"""


@cache
def full_page():
    fit = labelled_fit()
    fit = replace(fit, caveats=(Caveat("poor_fit", f"Look at {HOSTILE}."),), command=f"x {HOSTILE}")
    ranking = compare(fit.data, ["weibull", "weibull+weibull", "weibull*weibull"], fit.options)
    return render_report(fit, ranking)


def ranking_of(adequate, failed=""):
    scores = [
        dict.fromkeys(("parameters", "elpd_diff", "diff_se", "bic"), 1.0)
        | {
            "model": model,
            "adequate": model in adequate.split(),
            "structure": None if model == failed else structure,
            "elpd": None if model == failed or (failed == "needless" and "+" in model) else -9.0,
            "aic": None if model == failed else 20.0,
            "warnings": [{"code": failed}],
        }
        for model, structure in STRUCTURES.items()
    ]
    recommended = adequate.split()[0]
    return {
        "models": scores,
        "recommended": recommended,
        "finding": "",
        "notes": [],
        "warnings": [],
    }


def test_the_page_in_a_browser(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    (tmp_path / "report.html").write_text(full_page(), encoding="utf-8")
    printed = full_page().replace("@media print", "@media all")
    (tmp_path / "printed.html").write_text(printed, encoding="utf-8")
    (tmp_path / "probe.html").write_text(PROBE, encoding="utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, check=True, timeout=300
    )
    seen = json.loads(unescape(re.search("<body>(.*)</body>", shown.stdout.decode(), re.S)[1]))
    assert seen["title"] == HOSTILE
    assert f"Component 1 ({HOSTILE})" in seen["text"]
    assert f"Look at {HOSTILE}." in seen["text"]
    assert seen["markup"] == 0
    assert len(seen["images"]) == 6
    assert all(seen["images"])
    assert seen["sections"][:2] == ["warnings", "findings"]
    assert all(seen["links"])
    assert seen["overflow"] == 0  # on a screen as narrow as a phone's
    assert seen["lost"] == 0  # within the margins of A4 paper


def test_the_page_is_one_file_and_labels_stay_text_in_its_figures():
    page = full_page()
    assert all(
        target.startswith(("data:", "#")) for target in re.findall('(?:src|href)="(.*?)"', page)
    )
    assert "<b>" not in page
    drawing = base64.b64decode(re.search(r'svg\+xml;base64,(.*?)"', page)[1])
    assert f"Component 1 ({HOSTILE}) alone" in list(ElementTree.fromstring(drawing).itertext())


def test_the_findings_are_true_of_the_data():
    text, fit = text_of(full_page()), labelled_fit()
    assert "Yes. Separate groups" in text
    assert "The weaker group makes up 20% of the whole" in text
    assert "Assumed a mixture" in text
    assert "Yes. A burn-in of" in text
    assert f"Of the {fit.data.censored} still in service" in text
    assert f"fails by {fit.predict(b_life=10)['b_life']['10']['estimate']:.3g} hours" in text
    assert f"numpy {np.__version__}" in text


@pytest.mark.parametrize("method", ["metropolis", "exact", "mle", "lindley", "tierney_kadane"])
def test_every_method_has_a_page(method):
    text = text_of(render_report(single_fit(method)))
    assert "No. For a mission of 20 hours" in text
    assert "the failure rate rises" in text
    assert ("Priors and fixed values" in text) == (method != "mle")
    assert ("R-hat" in text) == (method == "metropolis")
    assert "None" not in text.replace("None of the checks", "")


@pytest.mark.parametrize(
    ("adequate", "failed", "start"),
    [
        ("weibull weibull+weibull", "", "No clear sign"),
        ("weibull+weibull weibull*weibull", "", "Perhaps"),
        ("weibull*weibull", "", "Probably not"),
        ("weibull+weibull", "", "Yes"),
        ("weibull", "weibull+weibull", "Not known"),
        ("weibull", "poor_fit", "Not known: even the best"),
        ("weibull", "needless", "No clear sign"),
        ("weibull+weibull", "weibull", "Not known"),
    ],
)
def test_the_verdict_follows_the_comparison(adequate, failed, start):
    fit, ranking = single_fit("mle"), ranking_of(adequate, failed)
    assert subpopulation(Phrases(fit), ranking).answer.startswith(start)
    assert bool(better_model(fit, ranking)) == ("weibull" not in [*adequate.split(), failed])


def test_only_a_warning_that_voids_every_finding_stands_above_them():
    caveats = (Caveat("poor_fit", "VOIDS."), Caveat("weakly_identified", "SOME.", ("shape",)))
    caveats += (Caveat("wrong_structure", "FAR OUT.", ("p1",)),)
    text = text_of(render_report(replace(single_fit("mle"), caveats=caveats)))
    assert text.index("VOIDS") < text.index("How reliable is it?") < text.index("SOME")
    assert text.count("VOIDS") == 1
    assert text.index("FAR OUT") > text.index("How reliable is it?")


def test_a_finding_beyond_the_data_carries_its_own_caveat():
    early = observed(100 * np.random.default_rng(1).weibull(2, 3000), 8)
    doubted, sound = (
        Findings(Phrases(fit)).distribution()
        for fit in (lm.fit(early, "weibull", "mle", seed=1), single_fit("mle"))
    )
    assert doubted.caveats
    assert [row[0] for row in doubted.tables[1].rows][1:] == ["10% (B10) †", "50% (B50) †"]
    assert not sound.caveats


def test_after_auto_the_page_uses_the_saved_ranking_and_the_other_models():
    fit = single_fit("nuts")
    other = lm.fit(fit.data, "lognormal", "exact")
    chosen = replace(fit, ranking=ranking_of("weibull weibull+weibull"), alternatives=(other,))
    files = report_files(chosen)
    text = text_of(files["report.html"])
    low, high = chosen.predict(b_life=1)["b_life"]["1"]["any_model"]
    assert "chosen from 3" in text
    assert "No clear sign" in text
    assert f"{low:.3g} to {high:.3g}" in text
    assert files["survival.png"].startswith(b"\x89PNG")


def test_the_notebook_summary():
    fit = replace(with_two_modes(single_fit("nuts")), caveats=(Caveat("multimodal", HOSTILE),))
    text = text_of(render_summary(fit))
    assert text.index(HOSTILE) < text.index("Parameter")
    assert "Explanation A Explanation B Probability 70% 30%" in text


def test_the_python_call_repeats_the_fit():
    model = lm.Model("weibull", priors={"shape": "gamma(2,1)"})
    fit = lm.fit(single_fit("mle").data, model, "lindley", seed=7, losses=["ge(1)"], level=0.9)
    names = {"data": fit.data}
    exec(python_call(fit), names)
    assert names["fit"].to_dict() == fit.to_dict()


def test_a_unit_with_a_multiple_is_multiplied_out():
    assert wording.split_unit("1000 h") == (1000, "h")
    assert wording.split_unit("250 km") == (1, "× 250 km")


def test_an_immortal_component_has_no_count_of_failures():
    table = {"time": [3, 5, 8, 9, 14, 20, 22, 25] + [99] * 6, "mode": list("abab" * 2) + [""] * 6}
    table["status"] = ["failed"] * 8 + ["censored"] * 6
    facts = data_facts(lm.fit(table, "exponential+exponential+immortal", "mle", seed=1))
    assert facts[-2:] == [("Label 1", "a: 4 failed"), ("Label 2", "b: 4 failed")]
