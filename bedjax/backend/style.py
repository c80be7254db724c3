"""The three ways in which the sampler's array code can be laid out."""

import os
from enum import Enum
from typing import Any

import jax

REHEARSAL = "BEDJAX_GPU_LAYOUT"  # set to 1, it makes a CPU run a GPU's code, to test that


class Style(Enum):
    NATIVE_LOOPS = "loops over the filled slots, compiled into whole native functions"
    PLAIN_LOOPS = "the same loops, which XLA runs operation by operation"
    WHOLE_ARRAYS = "every slot and every chain at once, with masks in place of branches"

    @classmethod
    def of(cls, device: Any = None) -> "Style":
        """What suits a device; by default the one on which JAX would run."""
        device = device or jax.config.values["jax_default_device"] or jax.default_backend()
        platform = getattr(device, "platform", device)
        is_cpu = platform == "cpu" and os.environ.get(REHEARSAL) != "1"
        return cls.NATIVE_LOOPS if is_cpu else cls.WHOLE_ARRAYS
