"""Compiled programs that a later run finds again without tracing them.

JAX's cache spares the compiler, but a program must be traced to be looked up. So the traced
program is kept too, in the same folder, under a digest of all that it depends on. A process
also holds on to the last few programs that it used, with or without such a folder.
"""

import gzip
import hashlib
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
from jax import export

from bedjax.backend.compiling import QUICK
from bedjax.backend.one_function import ONE_FUNCTION_OPTIONS, as_one_function
from bedjax.errors import InputError
from bedjax.results.atomic import replacing

_RANDOM_SETTINGS = ("jax_default_prng_impl", "jax_threefry_partitionable")
_MOST_KEPT = 9
_COMPILED: dict[Any, jax.stages.Compiled] = {}  # the least recently used comes first


@cache
def _source_digest() -> bytes:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


def _stored(path: Path | None) -> export.Exported | None:
    with suppress(OSError, EOFError, zlib.error):  # absent, or fails its checksum
        return export.deserialize(bytearray(gzip.decompress(path.read_bytes()))) if path else None
    return None


def _store(path: Path, traced: export.Exported) -> None:
    with suppress(OSError, InputError), replacing(path, at_once=True) as scratch:
        scratch.write_bytes(gzip.compress(traced.serialize(), 1))


def helper_program(function: Callable[..., Any], arguments: Any, results: Any) -> "Program":
    """Compile a program that runs for a moment, on the CPU.

    As one native function it loads faster, and takes only one of the compiler's threads. Hundreds
    of small kernels would hold up whatever else is being compiled.
    """
    cpu = jax.devices("cpu")[0]

    def whole(*arguments: Any) -> Any:
        return as_one_function(function, *arguments)

    whole.__name__ = f"whole {function.__name__}"  # A stored program is known by this name.
    try:
        return Program(whole, arguments, results, cpu).compile(QUICK | ONE_FUNCTION_OPTIONS)
    except jax.errors.JaxRuntimeError:  # This version of XLA cannot make one function of it.
        return Program(function, arguments, results, cpu).compile(QUICK)


class Program:
    """`function`, for the shapes of `arguments`.

    `results` is any tree with the structure of what it returns. A function that holds a user's
    code is not `reusable`, as no digest covers that code.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        arguments: Any,
        results: Any,
        device: Any,
        reusable: bool = True,
    ) -> None:
        self._function, self._device = function, device
        self._results = jax.tree.structure(results)
        leaves, self._structure = jax.tree.flatten(arguments)
        self._shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype) for x in leaves]
        self._platform = "cpu" if device.platform == "cpu" else "cuda"
        facts = function.__name__, jax.__version__, self._platform, self._structure, self._shapes
        settings = [jax.config.values[name] for name in _RANDOM_SETTINGS]
        digest = hashlib.sha256(_source_digest() + repr((facts, settings)).encode())
        self._digest = digest.hexdigest() if reusable else None

    def _flat(self, *leaves: Any) -> list[Any]:
        return jax.tree.leaves(self._function(*jax.tree.unflatten(self._structure, leaves)))

    def compile(
        self,
        options: Mapping[str, Any],
        check: Callable[[jax.stages.Compiled], bool] = lambda compiled: True,
    ) -> "Program":
        """Frees Python's lock while it works, so another thread can go on.

        `passes` then says how it did in `check`. Only a program that passes is kept, so one that is
        found again needs no check.
        """
        key, self.passes = (self._digest, self._device, repr(options)), True
        if found := _COMPILED.pop(key, None):
            self.compiled = _COMPILED[key] = found
            return self
        folder = jax.config.values["jax_compilation_cache_dir"]
        path = Path(folder) / f"traced-{self._digest}.gz" if folder and self._digest else None
        traced = stored = _stored(path)
        if path and not stored:
            traced = export.export(jax.jit(self._flat), platforms=[self._platform])(*self._shapes)
        place = jax.sharding.make_single_device_sharding(self._device)
        call = jax.jit(traced.call if traced else self._flat, in_shardings=place, keep_unused=True)
        self.compiled = call.lower(*self._shapes).compile(dict(options))
        self.passes = bool(stored) or check(self.compiled)
        if self.passes and self._digest:
            _COMPILED[key] = self.compiled
            for oldest in list(_COMPILED)[:-_MOST_KEPT]:
                _COMPILED.pop(oldest, None)
            if path and traced and not stored:
                _store(path, traced)
        return self

    def __call__(self, *arguments: Any) -> Any:
        return jax.tree.unflatten(self._results, self.compiled(*jax.tree.leaves(arguments)))
