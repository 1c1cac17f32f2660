import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.words import command_line, quoted

PORTABLE = {
    "--fix": "--fix",
    "shape=2.5": "shape=2.5",
    "life ~ (1|Lot)": '"life ~ (1|Lot)"',
    "b_life(10)>2000": '"b_life(10)>2000"',
    "weibull*weibull": '"weibull*weibull"',
    "F,R": '"F,R"',
    "didn't fail": '"didn\'t fail"',
    "cost ($)": '"cost ($)"',
    r"C:\my runs\a": r'"C:\my runs\a"',
    "": '""',
}


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_ordinary_arguments_are_written_alike_on_every_system(monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    assert {argument: quoted(argument) for argument in PORTABLE} == PORTABLE


def test_windows_gets_its_own_spelling_where_none_is_common(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted("$it's") == "'$it''s'"
    assert quoted("my runs\\") == '"my runs\\\\"'


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("bash"), reason="needs bash")
@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.text("a1 \"'`$\\!()[]{}*~#=,é", max_size=5), min_size=20, max_size=40))
def test_bash_receives_the_very_arguments(arguments):
    line = command_line(["printf", "%s\\0", *arguments])
    printed = subprocess.run(["bash", "-c", line], capture_output=True, check=True).stdout
    assert printed.decode().split("\0")[:-1] == arguments
