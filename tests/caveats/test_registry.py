"""The registry of warnings, the manual's list of them, and the saving of their evidence."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from lifemix import caveats
from lifemix.caveats.groups_differ import Group, Grouping, GroupsDiffer
from lifemix.caveats.weakly_identified import Simplification, VagueLife, WeaklyIdentified
from lifemix.errors import Caveat

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "warnings.md"
SCOPES = {"All": "EVERY_ANSWER", "Some": "SOME_ANSWERS", "None": "NO_ANSWER"}


def test_the_manual_lists_every_warning_with_the_answers_that_it_affects():
    rows = re.findall(r"^\| `(\w+)` \|.*\| (All|Some|None) \|$", PAGE.read_text("utf-8"), re.M)
    registered = [(code, caveats.kind_of(code).scope.name) for code in caveats.codes()]
    assert sorted((code, SCOPES[scope]) for code, scope in rows) == registered


def test_each_module_defines_the_kind_that_it_is_named_for():
    assert [caveats.kind_of(code).code for code in caveats.codes()] == list(caveats.codes())
    assert caveats.kind_of("from_the_future").scope is caveats.Scope.EVERY_ANSWER


@pytest.mark.parametrize(
    "evidence",
    [
        WeaklyIdentified(
            ("scale",),
            (VagueLife(("scale",), None, np.float64(2), math.inf, "h"),),
            Simplification.FAMILY,
            True,
        ),
        GroupsDiffer(
            (Grouping("period", None, (Group("May", 9, 2, 0, 0, "overall"),), 0.0),), True
        ),
    ],
)
def test_evidence_survives_strict_json(evidence):
    text = json.dumps(caveats.to_record(evidence.caveat()), allow_nan=False)
    loaded = caveats.from_record(json.loads(text))
    assert (loaded, loaded.about, loaded.evidence) == (
        evidence.caveat(),
        evidence.about(),
        evidence,
    )


@pytest.mark.parametrize(
    "evidence",
    [None, {"type": "Gone", "fields": {}}, {"type": "counted", "fields": {}}, {"type": "Ages"}],
)
def test_a_warning_keeps_its_words_if_its_evidence_cannot_be_read(evidence):
    loaded = caveats.from_record({"code": "poor_fit", "message": "Words.", "evidence": evidence})
    assert (loaded, loaded.evidence) == (Caveat("poor_fit", "Words."), None)
