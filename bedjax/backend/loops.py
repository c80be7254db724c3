"""Work on the filled part of a padded array, in the way that suits the device.

A history is padded to 400 events but typically holds 50, of which a move changes two. A CPU
should visit just those, in a loop. A GPU should treat every slot at once and mask the result.
Code written on `Ranges` does either.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from bedjax.backend.one_function import as_one_function
from bedjax.backend.style import Style

T = TypeVar("T")

_LANES, _MOST_UNROLLED = 16, 16


def get(array: Array, index: ArrayLike) -> Array:
    """`array[index]`, clamped at both ends."""
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """`array.at[index].set(value)` without a scatter, which one native function cannot hold."""
    value = jnp.asarray(value, array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, index, 0, allow_negative_indices=False)


def vector_sum(values: Array) -> Array:
    """The sum over the last axis, whose length is a multiple of 16.

    Several running sums fill a vector register, where a single one would add term by term.
    """
    lanes = values.reshape(*values.shape[:-1], -1, _LANES)
    if lanes.shape[-2] > _MOST_UNROLLED:
        return lanes.sum(-2).sum(-1)
    return reduce(jnp.add, (lanes[..., i, :] for i in range(lanes.shape[-2]))).sum(-1)


def repeat(count: int, body: Callable[[Array, T], T], initial: T) -> T:
    """A short loop. It is written out for a GPU, which can then fuse its turns into one kernel."""
    looped, written_out = (partial(lax.fori_loop, 0, count, body, unroll=x) for x in (False, True))
    return lax.platform_dependent(initial, cpu=looped, default=written_out)


def _add(total: T, term: T) -> T:
    return jax.tree.map(jnp.add, total, term)


def _masked_sums(within: Array, terms: T) -> T:
    """Of each array over its last axis. Several vectors are summed by a single kernel."""
    terms = jax.tree.map(lambda x: jnp.where(within, x, 0), terms)
    leaves = jax.tree.leaves(terms)
    if len(leaves) == 1 or any(x.ndim > 1 for x in leaves):
        return jax.tree.map(lambda x: x.sum(-1), terms)
    zeros = jax.tree.map(lambda x: np.zeros((), x.dtype), terms)
    return lax.reduce(terms, zeros, _add, (0,))


def _loop(start: ArrayLike, stop: ArrayLike, body: Callable[[Array, T], T], initial: T) -> T:
    return lax.fori_loop(jnp.asarray(start, int), jnp.asarray(stop, int), body, initial)


class _Product(NamedTuple):
    """Of positive doubles, with the power of 2 kept apart so that it cannot overflow.

    A logarithm inside a loop is a library call, which costs more than all the rest of a wait.
    """

    mantissa: Array
    exponent: Array

    @classmethod
    def one(cls) -> "_Product":
        return cls(jnp.ones(()), jnp.zeros((), int))

    def times(self, factor: Array) -> "_Product":
        bits = lax.bitcast_convert_type(self.mantissa * factor, jnp.int64)
        power = (bits >> 52) - 1023
        return _Product(
            lax.bitcast_convert_type(bits - (power << 52), float), self.exponent + power
        )

    def log(self) -> Array:
        return jnp.log(self.mantissa) + self.exponent * math.log(2)


@dataclass(frozen=True)
class Ranges:
    """Operations over the indices start ≤ k < stop of arrays with `size` slots."""

    size: int
    style: Style

    @property
    def _masked(self) -> bool:
        return self.style is Style.WHOLE_ARRAYS

    def resized(self, size: int) -> "Ranges":
        return Ranges(size, self.style)

    def pick(self, in_loops: T, on_whole_arrays: T) -> T:
        """One of two ways to do the same thing, where each suits one kind of device."""
        return on_whole_arrays if self._masked else in_loops

    def compiled_whole(self, function: Callable[..., T], *arguments: Any) -> T:
        """`function(*arguments)`, as one native function if the style allows."""
        if self.style is Style.NATIVE_LOOPS:
            return as_one_function(function, *arguments)
        return function(*arguments)

    def _within(self, start: ArrayLike, stop: ArrayLike) -> tuple[Array, Array]:
        index = jnp.arange(self.size)
        return index, (index >= start) & (index < stop)

    def sum(self, term: Callable[[Array], T], start: ArrayLike, stop: ArrayLike, initial: T) -> T:
        """`initial` plus the sum of `term(k)`."""
        if not self._masked:
            return _loop(start, stop, lambda k, total: _add(total, term(k)), initial)
        index, within = self._within(start, stop)
        return _add(initial, _masked_sums(within, jax.vmap(term, out_axes=-1)(index)))

    def sum_links(
        self,
        point: Callable[[Array, Any], Any],
        link: Callable[[Array, Any, Any], tuple[Array, ...]],
        start: ArrayLike,
        stop: ArrayLike,
        factors: int = 1,
    ) -> tuple[Array, ...]:
        """Sum the first parts of `link(k, point k, point k + 1)`, and the logs of the others.

        Those others, `factors` of them, must be positive and finite. `point(k, before)` is given
        the point before it where a loop has that at hand, and None otherwise.
        """
        if self._masked:
            index, within = self._within(start, stop)
            points = jax.vmap(lambda k: point(k, None))(index)
            ends = (jax.tree.map(itemgetter(part), points) for part in (np.s_[:-1], np.s_[1:]))
            term, *others = jax.vmap(link)(index[:-1], *ends)
            return _masked_sums(within[:-1], (term, *map(jnp.log, others)))

        def body(k: Array, carried: tuple[Array, list[_Product], Any]) -> Any:
            total, products, here = carried
            there = point(k + 1, here)
            term, *others = link(k, here, there)
            return total + term, list(map(_Product.times, products, others)), there

        first, ones = point(jnp.asarray(start, int), None), [_Product.one()] * factors
        total, products, _ = _loop(start, stop, body, (jnp.zeros(()), ones, first))
        return total, *(product.log() for product in products)

    def fill_and_sum(
        self,
        entry: Callable[[Array], tuple[Array, Array]],
        array: Array,
        start: ArrayLike,
        stop: ArrayLike,
    ) -> tuple[Array, Array]:
        """Set `array[k]` to the first part of `entry(k)`, and add up the second parts."""
        if self._masked:
            index, within = self._within(start, stop)
            values, terms = jax.vmap(entry)(index)
            return jnp.where(within, values, array), jnp.where(within, terms, 0).sum()

        def body(k: Array, carried: tuple[Array, Array]) -> tuple[Array, Array]:
            value, term = entry(k)
            return put(carried[0], k, value), carried[1] + term

        return _loop(start, stop, body, (array, jnp.zeros(())))

    def fill(
        self, entry: Callable[[Array], Array], array: Array, start: ArrayLike, stop: ArrayLike
    ) -> Array:
        """Set `array[k]` to `entry(k)`."""
        return self.fill_and_sum(lambda k: (entry(k), jnp.zeros(())), array, start, stop)[0]

    def fill_in_turn(
        self,
        entry: Callable[[Array, T | None], tuple[Array, T]],
        array: Array,
        start: ArrayLike,
        stop: ArrayLike,
        hint: T,
    ) -> Array:
        """Set `array[k]` to the first part of `entry(k, hint)`; the second is the next one's hint.

        Where all are computed at once, the hint is None.
        """
        if self._masked:
            return self.fill(lambda k: entry(k, None)[0], array, start, stop)

        def body(k: Array, carried: tuple[Array, T]) -> tuple[Array, T]:
            value, hint = entry(k, carried[1])
            return put(carried[0], k, value), hint

        return _loop(start, stop, body, (array, hint))[0]

    def accumulate(
        self,
        increment: Callable[[Array], tuple[Array, ...]],
        arrays: tuple[Array, ...],
        start: ArrayLike,
        stop: ArrayLike,
        limit: ArrayLike = jnp.inf,
    ) -> tuple[tuple[Array, ...], Array]:
        """Set each `array[k]` to `array[k - 1]` plus its part of `increment(k)`.

        Ends early with the entry at which the first array reaches `limit`, and returns that
        entry's index, or `stop` if there is none. What lies beyond it is unspecified.
        """
        start = jnp.asarray(start, int)
        totals = tuple(get(array, start - 1) for array in arrays)
        if self._masked:
            index, within = self._within(start, stop)
            parts = zip(arrays, totals, jax.vmap(increment)(index), strict=True)
            arrays = tuple(
                jnp.where(within, total + jnp.cumsum(jnp.where(within, steps, 0)), array)
                for array, total, steps in parts
            )
            return arrays, start + jnp.sum(within & (arrays[0] < limit))

        def body(carried: tuple[Array, Any, Any]) -> tuple[Array, Any, Any]:
            k, totals, arrays = carried
            totals = _add(totals, increment(k))
            return k + 1, totals, tuple(map(put, arrays, [k] * len(arrays), totals))

        k, totals, arrays = lax.while_loop(
            lambda carried: (carried[0] < stop) & (carried[1][0] < limit),
            body,
            (start, totals, arrays),
        )
        return arrays, jnp.where(totals[0] < limit, k, k - 1)

    def locate(
        self, increasing: Array, last: ArrayLike, value: ArrayLike, at_least: Array | None = None
    ) -> Array:
        """The largest k ≤ `last` with `increasing[k] ≤ value`, or 0 if there is none.

        `at_least`, the answer for a slightly smaller value, shortens the search.
        """
        if self._masked:
            _, within = self._within(1, jnp.asarray(last) + 1)
            return jnp.sum(within & (increasing <= value))
        if at_least is not None:
            return lax.while_loop(
                lambda k: (k < last) & (get(increasing, k + 1) <= value), lambda k: k + 1, at_least
            )

        # Which block, then which slot: two short counts beat a binary search's loop and branches.
        width = math.isqrt(self.size)

        def count(entries: Array, index: Array | np.ndarray) -> Array:
            return jnp.sum((entries <= value) & (index <= last))

        low = width * count(increasing[width::width], np.arange(width, self.size, width))
        low = jnp.minimum(low, self.size - width)
        block = lax.dynamic_slice_in_dim(
            increasing, low + 1, width - 1, allow_negative_indices=False
        )
        return low + count(block, low + np.arange(1, width))

    def map(self, function: Callable[[Array], T], count: int) -> T:
        """`function(i)` for i below `count`, stacked. A loop keeps each operation small."""
        return self.map_over(function, jnp.arange(count))

    def map_over(self, function: Callable[..., T], *arguments: Any) -> T:
        """`function` on each row of the arguments, stacked."""
        if self._masked:
            return jax.vmap(function)(*arguments)
        return lax.map(lambda row: function(*row), arguments)

    def apart(self, compute: Callable[[], T], filled: Array) -> T:
        """`compute()`, in a branch that is always taken: `filled` is any traced count.

        For reads of a large array. From JAX 0.12.2 on, XLA will not make one native function of
        code in which two such reads could run side by side, and it looks at each branch alone.
        """
        if self._masked:
            return compute()
        compute = jax.jit(compute, inline=True)
        unused = jax.tree.map(jnp.zeros_like, jax.eval_shape(compute))
        return lax.cond(filled >= 0, compute, lambda: unused)

    def when(self, is_needed: ArrayLike, compute: Callable[[], T], otherwise: T) -> T:
        """`compute()` if it is needed. A GPU computes it anyway, as a branch waits for the host."""
        if self._masked:
            return jax.tree.map(
                lambda new, old: old if new is old else jnp.where(is_needed, new, old),
                compute(),
                otherwise,
            )
        return lax.cond(is_needed, compute, lambda: otherwise)

    def either(
        self, is_first: Array, first: Callable[..., T], second: Callable[..., T], *operands: Any
    ) -> T:
        """One of two functions of the operands. A GPU computes both, each on its own copy."""
        if not self._masked:
            return lax.cond(is_first, first, second, *operands)
        both = [one(*jax.tree.map(lambda x: x, operands)) for one in (first, second)]
        return jax.tree.map(lambda a, b: a if a is b else jnp.where(is_first, a, b), *both)

    def take_turns(
        self,
        step: Callable[[Any, Callable[..., Any], Array, T], T],
        functions: Sequence[Callable[..., Any]],
        ends: Sequence[Any],
        carried: T,
    ) -> T:
        """Loop `step(j, functions[j], i, carried)` over i from `ends[j]` to `ends[j + 1]`.

        A CPU compiles the step once, with a branch. A GPU gets a loop for each function.
        """

        def branching(i: Array, carried: T) -> T:
            number = sum(i >= end for end in ends[1:-1])
            return step(number, partial(lax.switch, number, functions), i, carried)

        if not self._masked:
            return lax.fori_loop(0, ends[-1], branching, carried)
        for j, function in enumerate(functions):
            carried = lax.fori_loop(ends[j], ends[j + 1], partial(step, j, function), carried)
        return carried

    def insert(self, array: Array, at: Array, value: ArrayLike, last: ArrayLike) -> Array:
        """Make room at index `at` in an array filled up to index `last`."""
        return self.fill(
            lambda k: jnp.where(k == at, value, get(array, k - 1)), array, at, jnp.asarray(last) + 2
        )

    def remove(self, array: Array, at: Array, last: ArrayLike) -> Array:
        """Close up index `at` in an array filled up to index `last`."""
        return self.fill(lambda k: get(array, k + 1), array, at, last)
