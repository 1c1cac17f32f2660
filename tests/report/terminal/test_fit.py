from lifemix.report.terminal.fit import fit_text
from tests.report.fits import single_fit, with_two_modes


def test_each_mode_has_a_column():
    lines = [line.split() for line in fit_text(with_two_modes(single_fit("nuts"))).splitlines()]
    assert ["mass", "0.700", "0.300"] in lines
    assert ["scale", "100.0", "50.00"] in lines
