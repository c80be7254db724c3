import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from bedjax.backend.compiling import compile_sampler, try_out
from bedjax.backend.one_function import (
    ONE_FUNCTION_OPTIONS,
    as_one_function,
    runs_as_one_function,
)
from bedjax.backend.style import Style


def loop(x):
    return lax.fori_loop(0, x[0].astype(int), lambda _, x: jnp.sin(x) + 1, x)


def compiled(function):
    return jax.jit(function).lower(np.full(40, 3.0)).compile(ONE_FUNCTION_OPTIONS)


def test_one_function_gives_the_same_values_and_no_warning():
    whole = compiled(lambda x: as_one_function(loop, x))
    np.testing.assert_allclose(whole(np.full(40, 3.0)), np.sin(np.sin(np.sin(3) + 1) + 1) + 1)
    with warnings.catch_warnings(action="error"):
        compile_sampler(lambda style: runs_as_one_function(whole), Style.NATIVE_LOOPS)


@pytest.mark.filterwarnings("error")
def test_a_step_can_be_tried_out_among_parallel_chains():
    def chain(x):
        styles.append(try_out(lambda x: as_one_function(loop, x), lambda style: (x,), styles[0]))
        return x

    styles = [Style.NATIVE_LOOPS]
    jax.pmap(chain)(np.full((1, 40), 3.0))
    assert styles[1] is Style.NATIVE_LOOPS


def test_a_loop_that_is_run_step_by_step_is_noticed():
    with pytest.warns(RuntimeWarning, match="many times slower"):
        compile_sampler(lambda style: runs_as_one_function(compiled(loop)), Style.NATIVE_LOOPS)


@pytest.mark.skipif(jax.__version_info__ < (0, 12), reason="gammaln is a library call from 0.12 on")
def test_a_request_that_xla_drops_is_noticed():
    def with_library_call(x):
        return loop(x + jax.scipy.special.gammaln(x))

    assert not runs_as_one_function(compiled(lambda x: as_one_function(with_library_call, x)))
