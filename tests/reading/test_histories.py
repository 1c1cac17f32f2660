import pytest

import lifemix as lm

POWER = "life ~ log(volts)"
HISTORIES = """serial,entry,time,status,volts,maker
b,10,25,failed,8,x
a,0,10,censored,5,y
b,0,10,censored,5,x
a,10,20,censored,8,y
a,20,22,failed,11,y
c,0,7,failed,5,x
d,0,10,censored,5,y
d,10,18,censored,8,y
"""
UNITS = {"time": [22, 25, 7, 18], "failed": [1, 1, 1, 0], "profile": ["Fast", "slow"] * 2}
STEPS = "profile,start,Volts (V)\nfast,0,5\nfast,10,8\nfast,20,11\nslow,0,5\nslow,10,8\n"


def test_rows_for_each_step_and_a_table_of_steps_give_one_fit():
    by_rows = lm.fit(lm.read(HISTORIES.encode(), id="serial"), "exponential", "mle", effects=POWER)
    by_table = lm.fit(UNITS, "exponential", "mle", effects=POWER, steps=STEPS.encode())
    assert (by_rows.data.units, by_rows.data.failed) == (4, 3)
    for name, summary in by_table.parameters.items():
        assert by_rows.parameters[name].estimate == pytest.approx(summary.estimate)


def test_histories_that_end_with_their_units_are_not_simulated():
    data = lm.read(HISTORIES.encode(), id="serial")
    with pytest.raises(lm.InputError, match="end with the unit"):
        lm.fit(data, "exponential", "mle", effects=POWER, intervals="boot_p")
    fit = lm.fit(data, "exponential", effects=POWER, seed=1)
    with pytest.warns(UserWarning, match="end with the unit"):
        assert "posterior_predictive" not in fit.idata


def test_a_column_that_never_changes_within_a_unit_stays_constant():
    data = lm.read(HISTORIES.encode(), id="serial", covariates=["maker", "volts"])
    assert data.covariates["maker"].shown() == ["y", "x", "x", "y"]
    assert data.covariates["volts"].final(data.lower).values.tolist() == [11, 8, 5, 8]


def test_schemes_add_each_profiles_survivors():
    failures = {"time": [4, 12, 21, 15], "profile": ["fast", "fast", "fast", "slow"]}
    scheme = "type1(n=5,T=24) at profile=fast; type1(n=4,T=30) at profile=slow"
    data = lm.read(failures, scheme=scheme, steps=STEPS.encode(), covariates="volts")
    survivors = data.take(data.is_censored)
    assert survivors.count.tolist() == [2, 3]
    assert survivors.covariates["volts"].final(survivors.lower).values.tolist() == [11, 8]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a,10,20", "a,12,20", "Row 5, in the history of serial a, begins at 12.*gap after row 3"),
        ("a,10,20", "a,9,20", "Row 5.*overlaps row 3, which ends at 10"),
        ("c,0,7", "c,2,7", "Row 7.*stress from age 0 on is unknown"),
        ("d,0,10,censored", "d,0,10,failed", "Row 9.*after the failure in row 8"),
        ("c,0,7", ",0,7", "Row 7 has no serial"),
        ("20,censored,8", "20,censored,", "Row 5 has no volts"),
    ],
)
def test_a_broken_history_names_its_row(old, new, message):
    with pytest.raises(lm.InputError, match=message):
        lm.fit(HISTORIES.replace(old, new).encode(), "weibull", "mle", effects=POWER, id="serial")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fast,20", "fast,6", "Row 4 .*out of order"),
        ("slow,0", "slow,1", "Row 5 .*must begin at age 0"),
        ("slow", "mild", "Row 3 names the profile 'slow'.*only fast, mild"),
        ("start", "hours", "needs a column start"),
        ("fast,10,8", "fast,,8", "Row 3 .*needs the age"),
        ("fast,10,8", "fast,10,", "Row 3 has no volts"),
    ],
)
def test_a_broken_table_of_steps_names_its_row(old, new, message):
    with pytest.raises(lm.InputError, match=message):
        lm.fit(UNITS, "weibull", "mle", effects=POWER, steps=STEPS.replace(old, new).encode())


def test_steps_must_start_in_the_unit_of_the_times():
    with pytest.raises(lm.InputError, match="start in hours, but the times are in minutes"):
        lm.read({"minutes": [24, 480]}, steps={"start (h)": [0, 2], "volts": [10, 20]})


def test_empty_rows_in_a_table_of_steps_are_skipped():
    data = lm.read(UNITS, steps=(STEPS.replace("slow,0", "\nslow,0") + "\n").encode())
    assert data.covariates["Volts (V)"].profiles.starts[1, :2].tolist() == [0, 10]


@pytest.mark.parametrize(
    ("steps", "options", "volts"),
    [
        (b"start;volts\n0;1,250\n4;2,500\n", {"decimal": ","}, [1.25, 2.5]),
        (b"start;volts\n0;1,250\n4;2,500\n", {"decimal": "."}, [1250, 2500]),
        (b'start,volts\n0,"1,250"\n4,"2,500"\n', {"decimal": ","}, [1.25, 2.5]),
        (b"start,volts\n0,1.250\n4,2.500\n", {"decimal": ",", "separator": ":"}, [1.25, 2.5]),
        (b"start:volts\n0:1\n4:2\n", {"separator": ":"}, [1, 2]),
    ],
)
def test_the_format_of_the_data_settles_what_the_steps_leave_open(steps, options, volts):
    data = lm.read({"hours": [5, 9]}, steps=steps, **options)
    assert data.covariates["volts"].profiles.values[0, :2].tolist() == volts


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8"])
def test_steps_that_are_not_utf8_have_the_encoding_of_the_data(encoding):
    steps = "start,napětí\n0,1\n4,2\n".encode(encoding)
    assert list(lm.read(b"hours\n5\n9\n", steps=steps, encoding="cp1250").covariates) == ["napětí"]


def test_an_ambiguous_number_in_the_steps_has_a_remedy_that_needs_no_option():
    with pytest.raises(lm.InputError, match=r"--steps: Row 2 .* write it plainly, as 1250"):
        lm.read({"hours": [5, 9]}, steps=b"start;volts\n0;1,250\n4;2,500\n")
