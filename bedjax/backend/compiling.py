"""Compile a sampler in the fastest style that works, and warn if that is a slow one."""

import warnings
from collections.abc import Callable
from typing import Any

import jax

from bedjax.backend.one_function import (
    ONE_FUNCTION_OPTIONS,
    fits_one_function,
    runs_as_one_function,
)
from bedjax.backend.style import Style
from bedjax.errors import InputWarning

GPU_OPTIONS: dict[str, Any] = {
    "xla_gpu_deterministic_ops": True,  # or it may add in an order that differs between runs
    "xla_gpu_command_buffer_scheduling_mode": "CONCURRENT",  # small kernels run side by side
}
# For code that runs for a moment, where compiling it well would cost more than it saves.
QUICK: dict[str, Any] = {"xla_backend_optimization_level": 1}
QUICKEST: dict[str, Any] = {"xla_backend_optimization_level": 0}


def options_for(device: Any) -> dict[str, Any]:
    return ONE_FUNCTION_OPTIONS if device.platform == "cpu" else GPU_OPTIONS


def _as_shapes(arguments: Any) -> Any:
    """Without the devices of a caller's `pmap`, for which nothing can be compiled from within."""
    return jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type),
        jax.eval_shape(lambda: arguments),
    )


def style_that_holds(style: Style, users_code: Callable[..., Any], *arguments: Any) -> Style:
    """`style`, or a slower one if the user's code cannot be part of one native function."""
    if style is not Style.NATIVE_LOOPS or fits_one_function(users_code, *_as_shapes(arguments)):
        return style
    warnings.warn(
        "Your own part of the model sorts, scatters, multiplies matrices or calls a library (as "
        "gammaln of a latent variable does), which makes the sampler many times slower on a CPU. "
        "Elementwise operations and sums are fast.",
        InputWarning,
        stacklevel=2,
    )
    return Style.PLAIN_LOOPS


def suits(style: Style, compiled: jax.stages.Compiled) -> bool:
    """Whether XLA compiled a sampler in the way that its style asks for."""
    return style is not Style.NATIVE_LOOPS or runs_as_one_function(compiled)


def compile_sampler(compile_in: Callable[[Style], bool], style: Style) -> Style:
    """Call `compile_in(style)`, and again with plain loops if that fails. Returns what served.

    `compile_in` says whether its program `suits` the style.
    """
    if style is not Style.NATIVE_LOOPS:
        compile_in(style)
        return style
    try:
        if compile_in(style):
            return style
    except jax.errors.JaxRuntimeError:
        compile_in(style := Style.PLAIN_LOOPS)
    warnings.warn(
        f"JAX {jax.__version__} did not compile the sampler's loops whole, so sampling will "
        "be many times slower. The draws are still right. Please report this, and meanwhile "
        "use a version of JAX that docs/performance.md lists.",
        RuntimeWarning,
        stacklevel=2,
    )
    return style


def try_out(step: Callable[..., Any], arguments_in: Callable[[Style], Any], style: Style) -> Style:
    """As `compile_sampler`, for a step that another library will compile out of our sight."""

    def compile_quickly(style: Style) -> bool:
        lowered = jax.jit(step).lower(*_as_shapes(arguments_in(style)))
        return runs_as_one_function(lowered.compile(QUICKEST))

    return compile_sampler(compile_quickly, style) if style is Style.NATIVE_LOOPS else style
