"""Does a region give the same results locally, and on two Dask workers of which one is killed?

The evidence is published: three scarps, the Paganica trenches and five Mediterranean event lists.
The traces, dips and depths are MADE UP, so the map and the source model mean nothing.
"""

import argparse
import json
import os
import signal
import sys
import threading
import time
import warnings
from pathlib import Path

import published
import xarray as xr
from distributed import Client, LocalCluster

import bedjax
from bedjax.cli.runtime import start_jax
from bedjax.results.store import read_tree

SCARPS = ("FIAM", "FRAT", "MA3")
LISTED = ("Fucino", "Irpinia", "Cittanova", "Skinos", "El Asnam")
SHARED_FILES = ("faults.csv", "faults.geojson", "source_model.xml")


def write_region(folder: Path, data: Path, with_scarps: bool) -> Path:
    evidence = {name: ("scarp", data / "bed" / name) for name in SCARPS if with_scarps}
    evidence["Paganica"] = ("trenches", data / "peach/Paganica/Paganica.csv")
    evidence |= dict.fromkeys(LISTED, ("events", data / "recurrence/mosca_table1.csv"))
    text = 'name = "Real evidence on MADE-UP traces"\nyear = 2026\n'
    text += "dip = 55\nrake = -90\nlower_depth = 12\n"
    for number, (name, (key, path)) in enumerate(evidence.items()):
        x, y = 0.4 * (number % 3), 0.3 * (number // 3)
        text += f'\n[[fault]]\nname = "{name}"\n{key} = {json.dumps(str(path))}\n'
        text += f"trace = [[{x:.2f}, {y + 0.12:.2f}], [{x + 0.15:.2f}, {y:.2f}]]  # made up\n"
    (folder / "region.toml").write_text(text)
    return folder / "region.toml"


def run_on_dask(region: Path, output: Path, trigger: str) -> bool:
    """Kills the worker that has a fault in hand once it has written `trigger` for that fault."""
    private = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    finished, killed = threading.Event(), threading.Event()

    def kill_one(client: Client) -> None:
        pids = client.run(os.getpid)
        while not finished.wait(0.2):
            begun = [it for it in output.glob("faults/*") if any(it.glob(trigger))]
            for address, folder in client.run(fault_in_hand).items() if begun else ():
                if folder in begun:
                    os.kill(pids[address], signal.SIGKILL)
                    print(f"Killed the worker that was on {folder.name}", flush=True)
                    killed.set()
                    return

    with (
        LocalCluster(n_workers=2, **private) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        killer = threading.Thread(target=kill_one, args=[client])
        killer.start()
        try:
            bedjax.batch(region, output, scheduler=cluster.scheduler_address, progress=print)
        finally:
            finished.set()
            killer.join()
    return killed.is_set()


def fault_in_hand() -> Path | None:
    """Runs on a worker, and looks through its threads for the fault that it is on."""
    for frame in sys._current_frames().values():
        while frame and frame.f_code.co_name != "run_fault":
            frame = frame.f_back
        if frame:
            return frame.f_locals["task"].folder
    return None


def differences(one: Path, other: Path) -> tuple[int, list[str]]:
    """The files compared, and those that differ: arrays bit for bit, and text byte for byte."""
    stored = sorted({it.relative_to(top) for top in (one, other) for it in top.rglob("[!.]*.nc")})
    differing = [x for x in SHARED_FILES if (one / x).read_bytes() != (other / x).read_bytes()]
    for path in stored:
        trees: list[xr.DataTree] = [read_tree(top / path) for top in (one, other)]
        if not trees[0].equals(trees[1]):
            differing.append(str(path))
    return len(stored) + len(SHARED_FILES), differing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="a new folder")
    parser.add_argument("--without-scarps", action="store_true")
    options = parser.parse_args()
    folder = options.output.resolve()
    if folder.exists():
        parser.error("give an output folder that does not exist yet")
    evidence = published.data("data").resolve()
    folder.mkdir(parents=True)
    region = write_region(folder, evidence, not options.without_scarps)
    start_jax()
    warnings.simplefilter("ignore", bedjax.InputWarning)

    started = time.monotonic()
    result = bedjax.batch(region, folder / "local", workers=2, progress=print)
    print(f"Local processes: {time.monotonic() - started:.0f} s", flush=True)
    trigger = "*/*.nc" if options.without_scarps else "scarp/checkpoint.npz"
    was_killed = run_on_dask(region, folder / "dask", trigger)

    columns = ["status", "probability", "lower", "upper"]
    print(result.to_dataset()[columns].to_dataframe().to_string())
    compared, differing = differences(folder / "local", folder / "dask")
    print(f"A worker was killed midway: {was_killed}")
    print(f"{compared} files compared, {len(differing)} differ", *differing, sep="\n")
    return int(not was_killed or bool(differing) or (result["status"].values != "done").any())


if __name__ == "__main__":
    sys.exit(main())
