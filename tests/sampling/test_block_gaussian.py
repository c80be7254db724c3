import numpy as np
from scipy import linalg

from bedjax.sampling.block_gaussian import BlockGaussian, eliminated

COMMON, GROUPS = 3, (2, 4)


def made_up(seed):
    """The same Gaussian in blocks, and as one precision and gradient with the groups first."""
    rng, size = np.random.default_rng(seed), sum(GROUPS) + COMMON
    precision, gradient, blocks, rest, pull = np.zeros((size, size)), np.zeros(size), [], 0, 0
    for start, count in zip(np.cumsum([0, *GROUPS]), GROUPS, strict=False):
        slopes, own = rng.normal(size=(9, count + COMMON)), rng.normal(size=count + COMMON)
        index = np.r_[start : start + count, size - COMMON : size]
        precision[np.ix_(index, index)] += slopes.T @ slopes
        gradient[index] += own
        block, left, pulled = eliminated(slopes.T @ slopes, own, count)
        blocks, rest, pull = [*blocks, block], rest + left, pull + pulled
    return BlockGaussian(eliminated(rest, pull, COMMON)[0], tuple(blocks)), precision, gradient


def test_blocks_give_what_the_whole_matrix_does():
    (gaussian, precision, gradient), (other, other_precision, _) = made_up(0), made_up(1)
    noise = np.random.default_rng(2).normal(size=gradient.size)
    changes = gaussian.step(0.3, noise)
    scatter = linalg.solve(linalg.cholesky(precision), np.roll(noise, -COMMON))
    expected = 0.3 * linalg.solve(precision, gradient) + scatter
    np.testing.assert_allclose(np.concatenate([*changes[1:], changes[0]]), expected)
    np.testing.assert_allclose(gaussian.squared_noise(0.3, changes), noise @ noise)
    heights = [np.linalg.slogdet(it)[1] / 2 for it in (precision, other_precision)]
    np.testing.assert_allclose(gaussian.log_height_over(other), heights[0] - heights[1])
