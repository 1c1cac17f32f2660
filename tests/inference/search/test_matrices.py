import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lifemix.inference.search.matrices import covariance_roots, laplace_roots

EIGENVALUES = st.lists(
    st.builds(lambda sign, power: sign * 10.0**power, st.integers(-1, 1), st.integers(-60, 60)),
    min_size=1,
    max_size=6,
)


def turned(eigenvalues):
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((len(eigenvalues),) * 2)).Q
    return (axes * eigenvalues) @ axes.T


def test_ordinary_matrices_get_their_cholesky_factors():
    matrix = turned([0.5, 2.0, 30.0])
    expected = np.linalg.cholesky(np.linalg.inv(matrix))
    np.testing.assert_allclose(laplace_roots(-matrix[None], 0.05)[0], expected, atol=1e-14)
    batch = np.stack([np.linalg.inv(matrix), np.ones((3, 3))])  # the second one is singular
    np.testing.assert_allclose(covariance_roots(batch)[0], expected, atol=1e-14)


@given(EIGENVALUES, st.sampled_from([0.0, np.nan, np.inf]))
def test_any_symmetric_matrix_gets_an_invertible_factor(eigenvalues, blemish):
    matrix = turned(eigenvalues)
    matrix[0, 0] += blemish
    for root in (laplace_roots(matrix[None], 0.05)[0], covariance_roots(matrix[None])[0]):
        assert (root.diagonal() > 0).all()
        assert not np.triu(root, 1).any()
        assert np.isfinite(np.linalg.inv(root)).all()
