import numpy as np
from scipy import stats

from lifemix.inference.sampling.clusters import Clusters

ROOTS = np.array([[[1.0, 0], [0.5, 2]], [[0.1, 0], [-0.2, 0.3]]])
TWO = Clusters(np.array([0.3, 0.7]), np.array([[0.0, 0], [8, -3]]), ROOTS)
PARTS = list(zip(TWO.shares, TWO.centres, ROOTS @ ROOTS.transpose(0, 2, 1), strict=True))


def test_the_density_is_a_mixture_of_student_t():
    points = np.random.default_rng(0).normal(3, 5, (1200, 2))
    expected = sum(w * stats.multivariate_t(c, shape, df=5).pdf(points) for w, c, shape in PARTS)
    np.testing.assert_allclose(TWO.log_density(points), np.log(expected), rtol=1e-10)


def test_draws_follow_that_density():
    def cdf(x):
        return sum(w * stats.t.cdf(x, 5, c.sum(), np.sqrt(shape.sum())) for w, c, shape in PARTS)

    sums = TWO.draw(20_000, np.random.default_rng(0)).sum(axis=1)
    assert stats.kstest(sums, cdf).pvalue > 0.001


def test_refining_recovers_two_normal_clusters():
    rng = np.random.default_rng(0)
    points = np.concatenate([rng.multivariate_normal(c, v, int(5000 * w)) for w, c, v in PARTS])
    found = Clusters(np.ones(2), np.array([[1.0, 1], [6, 0]]), ROOTS[[0, 0]]).refined(points, 20)
    np.testing.assert_allclose(found.shares, TWO.shares, atol=0.002)
    np.testing.assert_allclose(found.roots, ROOTS, atol=0.15)
