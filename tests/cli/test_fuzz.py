"""Whatever is typed, the command answers or refuses: it never reports a fault of its own."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lifemix.cli.app import COMMAND

COMMANDS = COMMAND.commands
# These write files or open connections, or merely make a valid run long.
LEFT_OUT = {"--out", "--plot", "--scheduler", "--jobs", "--reps", "--bootstrap", "--draws"}

NUMBERS = "0 1 2 3 -1 0.5 0.999999999999 1e-320 1e308 1e999 -inf nan 1_0 0x10 ٣ ² 1,2 , 1e15"
WORDS = (
    "time status none scale shape alpha theta p p1 gamma beta flat uniform linex ge se wald "
    "exponential lomax immortal type1 type2 progressive utf-16 idna dmy 2024-02-30 . .. / a.toml "
    "( ) [ ] + * = \\ % { \x1b \n \udcff"
)

numbers = st.sampled_from([*NUMBERS.split(), "", " ", "9" * 400, "9" * 5000])
words = st.sampled_from(WORDS.split(" "))
calls = st.builds(lambda name, xs: f"{name}({','.join(xs)})", words, st.lists(numbers, max_size=3))
pieces = numbers | words | calls | st.text(st.characters(min_codepoint=1), max_size=6)
values = (
    pieces | st.builds("{}={}".format, words, pieces) | st.lists(pieces, max_size=3).map("".join)
)


def options_of(name):
    def typed(parameter):
        flag = parameter.opts[0]
        return st.just([flag]) if parameter.is_flag else values.map(lambda value: [flag, value])

    known = [p for p in COMMANDS[name].params if p.opts[0][0] == "-" and p.opts[0] not in LEFT_OUT]
    return st.lists(st.one_of([*map(typed, known)]), min_size=1, max_size=2)


@pytest.mark.parametrize(
    "start",
    [
        "fit small.csv --model exponential --method mle",
        "fit small.csv --model exponential --method lindley",
        "predict SAVED",
        "describe --model lomax --fix alpha=3 --fix theta=1",
        "simulate --model lomax --fix alpha=3 --fix theta=1 --scheme type1(5,1)",
    ],
)
@settings(max_examples=100, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_any_options_are_answered_or_refused(lifemix, small, saved, start, data):
    valid = [str(saved) if word == "SAVED" else word for word in start.split()]
    extra = data.draw(options_of(valid[0]))
    replaced = {option[0] for option in extra} - {"--fix"}
    kept = [
        word
        for before, word in zip(["", *valid], valid, strict=False)
        if not {before, word} & replaced
    ]
    ran = lifemix([*kept, *(word for option in extra for word in option)])
    assert ran.status in (0, 3) or ran.message
    assert "\x1b" not in ran.out + ran.err
