"""Independent tasks, such as the faults of a region, run in several processes at once.

A *task* is the one argument of a function, and its *outcome* is what that returns or raises. A
*worker* is a process that runs one task at a time: on this computer through loky (`processes`),
or on a Dask cluster (`cluster`).
"""

import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any, TypeVar

from bedjax.cores import available_cores
from bedjax.errors import InputError
from bedjax.pool.cluster import on_dask
from bedjax.pool.processes import WorkerDied, in_processes
from bedjax.wording import keeping_wording, option

__all__ = ["WorkerDied", "run_tasks", "worker_places"]

Task = TypeVar("Task")
Result = TypeVar("Result")

# They take turns on the card, and each compiles and writes its report while the others sample.
_PROCESSES_TO_A_CARD = 4
_JAX_SETTINGS = (
    "jax_enable_x64",
    "jax_compilation_cache_dir",
    "jax_persistent_cache_min_compile_time_secs",
)


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    cards: Sequence[str] = (),
) -> Generator[tuple[Task, Result | Exception], None, None]:
    """Yield each task with its result, or with the exception it raised, as they finish.

    `function` must be at module level, and may run twice on a task whose worker died. There are
    `workers` local processes, by default one a core; a single one is this process. They keep
    off the GPU, unless `cards` are named: then they are dealt out among those, by default up to
    four to a card. With `scheduler`, the address of a Dask cluster, the tasks run there. Closing
    the generator ends the work.

    >>> list(run_tasks(abs, [-1, -2], workers=1))
    [(-1, 1), (-2, 2)]
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    if workers is not None and scheduler is not None:
        raise InputError(
            f"A Dask cluster has its own workers. Give {option('scheduler')} or "
            f"{option('workers')}."
        )
    listed = list(tasks)
    call = partial(_call, keeping_wording(function), _jax_settings())
    if scheduler is not None:
        return on_dask(call, listed, scheduler)
    places = worker_places(workers, cards)[: len(listed)]
    if len(places) <= 1:
        return ((task, _outcome_here(function, task)) for task in listed)
    return in_processes(call, listed, places)


def worker_places(workers: int | None, cards: Sequence[str]) -> list[dict[str, str]]:
    """Return, for each process, the environment that shows it its own device and no other."""
    if cards:
        usual = max(min(available_cores(), _PROCESSES_TO_A_CARD * len(cards)), len(cards))
        return [{"CUDA_VISIBLE_DEVICES": it} for it in islice(cycle(cards), workers or usual)]
    return [{"JAX_PLATFORMS": "cpu"}] * (workers or available_cores())


def _jax_settings() -> dict[str, Any]:
    jax = sys.modules.get("jax")
    return {name: getattr(jax.config, name) for name in _JAX_SETTINGS} if jax else {}


def _call(function: Callable[[Task], Result], jax_settings: dict[str, Any], task: Task) -> Result:
    """Run a task in a worker, under the parent's settings of JAX."""
    for name, value in jax_settings.items():
        import jax

        if getattr(jax.config, name) != value:
            jax.config.update(name, value)
    return function(task)


def _outcome_here(function: Callable[[Task], Result], task: Task) -> Result | Exception:
    try:
        return function(task)
    except Exception as error:
        return error
