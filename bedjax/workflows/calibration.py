"""Simulation-based calibration at one site."""

import hashlib
import math
import re
import time
from collections.abc import Callable
from contextlib import closing
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bedjax.aliases import AnyPath
from bedjax.backend.chain_groups import calibration_suits_gpu, fits_at_once
from bedjax.backend.device import card_names, describe_device, devices_for, on_cpu
from bedjax.errors import InputError
from bedjax.inference.chains import bytes_of_a_chain
from bedjax.inference.earlier_runs import with_earlier_readings
from bedjax.inference.fit_model import FitModel
from bedjax.inference.replicates import CHAINS, Replicate, Simulator
from bedjax.io.sites.reader import site_of
from bedjax.pool import run_tasks, worker_places
from bedjax.precision import with_x64
from bedjax.results.folder import RESULT_FILES, claimed, commit
from bedjax.results.store import read_tree, write_json, write_result
from bedjax.sampling.ranks import uniformity
from bedjax.sampling.watch import Watch
from bedjax.site.site import Site
from bedjax.site.site_record import site_digest, site_from_json, site_to_json
from bedjax.workflows.arguments import checked
from bedjax.workflows.stored_runs import other_run


class _Block(NamedTuple):
    site: str
    seed: int
    platform: str
    numbers: range
    checkpoint: Path | None  # of a block of many replicates
    deadline: float | None  # as `time.time()`, which processes share


@lru_cache(maxsize=1)
def _simulator(site: str, seed: int, platform: str, block: int) -> Simulator:
    return Simulator(site_from_json(site), seed, devices_for(platform)[0], block)


@with_x64
@on_cpu
def _run_block(block: _Block, tell: Callable[[str], None] | None = None) -> dict[int, Replicate]:
    watch = Watch(tell, None if block.deadline is None else (block.deadline - time.time()) / 60)
    simulator = _simulator(block.site, block.seed, block.platform, len(block.numbers))
    with watch.deferring_interrupt():
        return simulator.run(block.numbers.start, watch, block.checkpoint)


@checked()
def calibrate(
    site: Site | AnyPath,
    output: AnyPath,
    *,
    replicates: int = 200,
    seed: int = 0,
    max_minutes: float | None = None,
    device: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> xr.DataTree:
    """Test that fits at this site's geometry, errors and priors are as sure as they should be.

    Each replicate draws a history from the prior, simulates the samples, fits them, and ranks the
    truth among the draws. A right sampler gives uniform ranks. Replicates are stored as they
    finish; the same call does the missing ones, also with more `replicates`. A GPU fits many at
    once, and keeps a checkpoint of them.

    Parameters
    ----------
    site
        From `read_site`, or a path for it.
    output
        A folder for `calibration.nc`, `summary.json` and the report.
    replicates
        Simulated scarps to fit; at least 10.
    seed, max_minutes, device, progress
        As in `fit`.
    workers, scheduler
        Local processes, by default one a core; or the address of a Dask cluster.

    Returns
    -------
    The content of `calibration.nc`, with the attributes `complete` and `passed`.
    """
    started, output = time.monotonic(), Path(output)
    site = site_of(site)
    runs = {
        hashlib.sha256(f"{site_digest(it)} {seed} {each.platform}".encode()).hexdigest(): (it, each)
        for it in with_earlier_readings(site)
        for each in devices_for(device, calibration_suits_gpu(replicates, workers))
    }
    tell = progress or (lambda line: None)
    with claimed("calibration", output, site.files):
        identity, done, earlier = _stored(output, list(runs))
        (site, chosen), before = runs[identity], len(done)
        attrs = {"site": site_to_json(site), "seed": seed, "identity": identity}

        def store() -> xr.DataTree:
            tree = _tree(done)
            tree.attrs.update(attrs, seconds=earlier + time.monotonic() - started)
            write_result(output, tree, "calibration")
            return tree

        tell(f"Preparing the production table and the sampler, for {describe_device(chosen)}")
        cards = card_names(chosen)
        missing = [number for number in range(replicates) if number not in done]
        # The name of a block's checkpoint says which run and which replicates it holds.
        prefix = f"checkpoint-{identity[:12]}-"
        deadline = None if max_minutes is None else time.time() + 60 * max_minutes
        blocks = [
            _Block(
                site_to_json(site),
                seed,
                chosen.platform,
                it,
                output.absolute() / f"{prefix}{it.start}-{it.stop}.npz" if len(it) > 1 else None,
                deadline,
            )
            for it in _blocks(site, chosen, missing, _begun(output, prefix))
        ]
        is_here = scheduler is None and min(len(blocks), len(worker_places(workers, cards))) == 1
        task = partial(_run_block, tell=tell) if is_here else _run_block
        results = run_tasks(task, blocks, scheduler=scheduler, workers=workers, cards=cards)
        with closing(results):
            try:
                for block, result in results:
                    if isinstance(result, Exception):
                        raise (
                            InputError(f"{site.name}: {result}")
                            if isinstance(result, InputError)
                            else result
                        )
                    if not (done := done | result):
                        raise KeyboardInterrupt  # which the block held back to save its draws
                    store()
                    commit(output)
                    if len(result) < len(block.numbers):
                        break
                    if block.checkpoint:
                        block.checkpoint.unlink(missing_ok=True)
                    minutes = (time.monotonic() - started) / 60
                    left = minutes * max(replicates - len(done), 0) / max(len(done) - before, 1)
                    tell(f"Replicates: {len(done)} of {replicates}, about {left:.0f} min left")
                    if max_minutes is not None and minutes >= max_minutes:
                        break
            except KeyboardInterrupt:
                if not done:
                    raise
        attrs["passed"] = int(uniformity(_tree(done).dataset["rank"].values).passed.all())
        attrs["complete"] = int(all(number in done for number in range(replicates)))
        return _report(store(), output)


def _begun(output: Path, prefix: str) -> list[range]:
    """The blocks of this run that have a checkpoint."""
    found = (re.fullmatch(rf"{prefix}(\d+)-(\d+)\.npz", it.name) for it in sorted(output.iterdir()))
    return [range(int(it[1]), int(it[2])) for it in found if it]


def _blocks(site: Site, device: Any, missing: list[int], begun: list[range]) -> list[range]:
    """The numbers of the replicates that run together. Blocks that were begun stay as they were."""
    rest = [number for number in missing if not any(number in it for it in begun)]
    to_a_card = math.ceil(len(rest) / max(len(card_names(device)), 1))
    size = fits_at_once(
        device, to_a_card, CHAINS, lambda: bytes_of_a_chain(FitModel(site).posterior)
    )
    return [*begun, *(range(first, first + size) for first in _block_starts(rest, size))]


def _block_starts(missing: list[int], size: int) -> list[int]:
    """Where runs of `size` numbers must start to cover the missing ones."""
    starts: list[int] = []
    for number in missing:
        if not starts or number >= starts[-1] + size:
            starts.append(number)
    return starts


def _stored(output: Path, identities: list[str]) -> tuple[str, dict[int, Replicate], float]:
    """Which of `identities` the folder bears (the first, if it is new), its replicates and time."""
    if not (path := output / RESULT_FILES["calibration"]).exists():
        return identities[0], {}, 0.0
    tree = read_tree(path, "calibration")
    if tree.attrs["identity"] not in identities:
        raise other_run(output, "a calibration with another site, seed or device", [tree.attrs])
    names = tree.dataset["quantity"].values.tolist()
    rows = (
        tree.dataset[name].values.tolist() for name in ("replicate", "rank", "min_ess", "sweeps")
    )
    done = {
        number: Replicate(dict(zip(names, ranks, strict=True)), ess, sweeps)
        for number, ranks, ess, sweeps in zip(*rows, strict=True)
    }
    return tree.attrs["identity"], done, float(tree.attrs["seconds"])


def _tree(done: dict[int, Replicate]) -> xr.DataTree:
    numbers = sorted(done)
    ranks, min_ess, sweeps = zip(*(done[number] for number in numbers), strict=True)
    # An earlier release may have ranked fewer quantities in the first replicates.
    names = [name for name in ranks[0] if all(name in row for row in ranks)]
    variables = {
        "rank": (("replicate", "quantity"), [[row[name] for name in names] for row in ranks]),
        "min_ess": ("replicate", list(min_ess)),
        "sweeps": ("replicate", list(sweeps)),
    }
    coordinates = {"replicate": numbers, "quantity": np.array(names, object)}
    return xr.DataTree(xr.Dataset(variables, coordinates))


def _report(tree: xr.DataTree, output: Path) -> xr.DataTree:
    from bedjax.report.calibration import calibration_page, calibration_warnings
    from bedjax.report.page import write_page

    write_page(calibration_page(tree), output)
    p_values = uniformity(tree.dataset["rank"].values).p_value.tolist()
    summary = {
        "passed": bool(tree.attrs["passed"]),
        "complete": bool(tree.attrs["complete"]),
        "replicates": tree.sizes["replicate"],
        "seconds": tree.attrs["seconds"],
        "p_values": dict(zip(tree.dataset["quantity"].values.tolist(), p_values, strict=True)),
        "warnings": calibration_warnings(tree),
    }
    write_json(output / "summary.json", summary, "calibration")
    return tree
