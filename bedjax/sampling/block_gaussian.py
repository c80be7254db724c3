"""A Gaussian over common coordinates and several groups, each tied only to the common ones.

Its precision is RᵀR with R upper triangular, and its centre lies at R⁻¹ `pull`. With the groups
first, R has a block of rows for each, so the work grows only in step with their number. Nothing
here calls a library.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bedjax.backend.loops import get, repeat


class Block(NamedTuple):
    """The rows of R for one group, or for the common coordinates."""

    root: Array  # its own columns, and then a group's common ones
    inverse: Array  # the transpose of the inverse of its own columns
    pull: Array

    def solve(self, whitened: Array) -> Array:
        return (whitened[:, None] * self.inverse).sum(0)

    def diagonal(self) -> Array:
        return (self.root * np.eye(self.root.shape[0], self.root.shape[1])).sum(1)


def eliminated(precision: Array, gradient: Array, count: int) -> tuple[Block, Array, Array]:
    """Cholesky's elimination of the first `count` coordinates.

    Also returns the precision and the gradient that are left for the others.
    """
    size = len(gradient)

    def eliminate(i: Array, rows: Array) -> Array:
        row, index = get(rows, i), np.arange(size)
        row *= lax.rsqrt(get(row, i))
        # Taking this multiple of the scaled row from row i itself leaves just the scaled row.
        return rows - jnp.where(index < i, 0, row[:size] - (index == i))[:, None] * row

    rows = jnp.concatenate([precision, np.eye(size, count), gradient[:, None]], 1)
    rows = repeat(count, eliminate, rows)
    block = Block(jnp.triu(rows[:count, :size]), rows[:count, size:-1], rows[:count, -1])
    return block, rows[count:, count:size], rows[count:, -1]


class BlockGaussian(NamedTuple):
    """Lists of vectors have the common coordinates first, and then each group's."""

    common: Block
    groups: tuple[Block, ...]

    @classmethod
    def blank(cls, counts: Sequence[int]) -> "BlockGaussian":
        """One whose every step is 0."""

        def block(count: int, others: int) -> Block:
            none = jnp.zeros((count, count + others))
            return Block(none, none[:, :count], none[:, 0] if others else none[0])

        return cls(block(counts[0], 0), tuple(block(count, counts[0]) for count in counts[1:]))

    def step(self, drift: Array, noise: Array) -> list[Array]:
        """R⁻¹ (`drift` × pull + `noise`): that share of the way to the centre, and a scatter."""
        ends = list(accumulate(len(block.pull) for block in (self.common, *self.groups)))
        common = self.common.solve(drift * self.common.pull + noise[: ends[0]])
        changes = [common]
        for block, start, end in zip(self.groups, ends, ends[1:], strict=False):
            tied = (block.root[:, end - start :] * common).sum(1)
            changes.append(block.solve(drift * block.pull + noise[start:end] - tied))
        return changes

    def squared_noise(self, drift: Array, changes: Sequence[Array]) -> Array:
        """The sum of squares of the noise with which `step` gives these changes."""
        columns = [changes[0], *(jnp.concatenate([own, changes[0]]) for own in changes[1:])]
        squares = (
            jnp.square((block.root * column).sum(1) - drift * block.pull).sum()
            for block, column in zip((self.common, *self.groups), columns, strict=True)
        )
        return sum(squares, jnp.zeros(()))

    def log_height_over(self, other: "BlockGaussian") -> Array:
        """The log of the ratio of the two densities at their centres."""
        pairs = zip((self.common, *self.groups), (other.common, *other.groups), strict=True)
        logs = (jnp.log((ours.diagonal() / theirs.diagonal()).prod()) for ours, theirs in pairs)
        return sum(logs, jnp.zeros(()))
