"""Many chains on one device: a call for each on a CPU, and one call for all on a GPU."""

import math
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, NamedTuple

import jax
import numpy as np

from bedjax.backend.style import Style
from bedjax.cores import available_cores

CPU_CHAINS = 4
_FEWEST_GPU_CHAINS, _MOST_GPU_CHAINS = 256, 4096
_USABLE_SHARE = 0.5  # of a card's memory; the rest is a margin for the compiler
# A GPU advances one chain far more slowly than a core does, so it pays only on wide jobs. See
# docs/performance.md for the times behind these limits.
_WIDE_ESS, _WIDE_REPLICATES, _WIDE_CHAINS = 1000, 64, 32  # for each core that would work


class ChainGroups(NamedTuple):
    """A group is the chains that one call advances."""

    chains: int
    style: Style

    @property
    def _are_one(self) -> bool:
        return self.style is Style.WHOLE_ARRAYS

    def of(self, by_chain: Sequence[Any]) -> list[Any]:
        """A tree for each group, from a tree for each chain."""
        if self._are_one:
            return [jax.tree.map(lambda *x: np.stack(x), *by_chain)]
        return list(by_chain)

    def rows(self, group: int, by_chain: Any) -> Any:
        """A group's part of a tree of arrays that have a row for each chain."""
        return by_chain if self._are_one else jax.tree.map(lambda x: x[group, ...], by_chain)

    def with_chain_axis(self, of_group: Any) -> Any:
        return jax.tree.map(lambda x: np.asarray(x)[... if self._are_one else None], of_group)

    def lifted(self, function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """For a group, from `function(what the chains share, one chain's own)`."""
        return wraps(function)(jax.vmap(function, (None, 0))) if self._are_one else function


def fit_suits_gpu(chains: int | None, min_ess: float) -> bool:
    cores = min(available_cores(), chains or CPU_CHAINS)
    return chains >= _WIDE_CHAINS * cores if chains else min_ess >= _WIDE_ESS * cores


def calibration_suits_gpu(replicates: int, workers: int | None) -> bool:
    return replicates >= _WIDE_REPLICATES * (workers or available_cores())


def _batch_that_fits(device: Any, wanted: int, bytes_each: int) -> int:
    """`wanted`, halved until that many fit in the device's memory."""
    limit = (device.memory_stats() or {}).get("bytes_limit", float("inf"))
    while wanted > 1 and wanted * bytes_each > _USABLE_SHARE * limit:
        wanted //= 2
    return wanted


def chains_for(device: Any, min_ess: float, bytes_each: int) -> int:
    """On a GPU, a chain for every two effective draws that are wanted, as memory allows."""
    if Style.of(device) is not Style.WHOLE_ARRAYS:
        return CPU_CHAINS
    wanted = min(max(2 ** math.ceil(math.log2(min_ess / 2)), _FEWEST_GPU_CHAINS), _MOST_GPU_CHAINS)
    return max(_batch_that_fits(device, wanted, bytes_each), CPU_CHAINS)


def fits_at_once(device: Any, fits: int, chains: int, bytes_of_a_chain: Callable[[], int]) -> int:
    """How many of `fits` advance together: on a GPU, all that its memory holds."""
    if Style.of(device) is not Style.WHOLE_ARRAYS or not fits:
        return 1
    most = _batch_that_fits(device, _MOST_GPU_CHAINS // chains, chains * bytes_of_a_chain())
    return math.ceil(fits / math.ceil(fits / most))
