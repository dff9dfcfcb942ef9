import pytest

from tests.benchmarks.nist import CASES, digits


@pytest.mark.parametrize(("name", "start"), CASES)
def test_certified_values(public, name, start):
    estimates, errors = digits(public / "nist", name, start)
    assert estimates >= 6
    # Lanczos1's residuals are 1e-13, so double precision holds only three of their digits.
    assert errors >= (2.5 if name == "Lanczos1" else 4)
