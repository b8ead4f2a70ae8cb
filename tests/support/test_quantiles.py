"""Quantiles, against SciPy's."""

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from ahm.support.quantiles import quantile_of


@given(st.floats(0.001, 0.999), st.floats(0.3, 30))
def test_quantiles(level, shape):
    gamma = stats.gamma(shape)
    assert quantile_of(gamma.cdf, level, 0, 200) == approx(gamma.ppf(level), rel=1e-6)
