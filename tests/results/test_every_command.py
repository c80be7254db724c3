"""No command loses a user's file, and every result knows when it is stale.

The names that a command writes are taken from a run of it. Made-up draws stand in for sampling,
and empty files for drawing.
"""

import shutil
from pathlib import Path

import pytest

from bedjax import InputWarning
from bedjax.cli.commands import COMMANDS
from bedjax.inference.replicates import Replicate
from bedjax.results.store import read_tree, write_tree
from tests.inference.made_up_fit import made_up_fit

pytestmark = pytest.mark.filterwarnings("ignore::bedjax.InputWarning")

TESTS = Path(__file__).parents[1]
EVENTS = "year,sd\n1349,0\n420,60\n-700,60\n"
PLANE = 'name = "A"\ntrace = [[13, 42], [13.1, 42.1]]\ndip = 50\nrake = -90\nlower_depth = 12\n'
# Each command with the folder of its inputs, all of which it reads. It writes under OUT.
RUNS = {
    "init": (None, "OUT"),
    "plan": (None, "fits/a -o OUT --samples 3"),
    "demo": (None, "-o OUT --device cpu"),
    "fit": ("site", "site -o OUT --device cpu"),
    "simulate": ("site", "site --save-history OUT/history.csv"),
    "calibrate": ("site", "site -o OUT --replicates 10 --workers 1 --device cpu"),
    "sensitivity": ("site", "site -o OUT --vary d_min=50 --workers 1 --device cpu"),
    "compare": ("fits", "fits/a fits/b -o OUT"),
    "trench": ("trench", "trench/mill.oxcal -o OUT"),
    "recurrence": ("events", "events/events.csv -o OUT"),
    "batch": ("region", "region -o OUT --workers 1"),
    "export": (None, "fits/a --faults fault.toml -o OUT/model.xml"),
    "report": (None, "OUT --format svg"),
}


def cases(commands):
    slow = ("plan", "simulate", "calibrate", "sensitivity", "compare")
    return [pytest.param(it, marks=[pytest.mark.slow] * (it in slow)) for it in commands]


def test_every_command_that_writes_is_run_here():
    assert set(COMMANDS) - set(RUNS) == {"check", "forecast"}


def made_up_run(model, options, device, watch, checkpoint, *rest):
    tree = made_up_fit(model.site, shape=(4, 20))
    tree.attrs.update(identity=checkpoint.identity, finished=1, stop_reason="converged")
    return tree


@pytest.fixture
def run(tmp_path, monkeypatch, bedjax_command):
    monkeypatch.chdir(tmp_path)
    for module in ("fit", "sensitivity_fit"):
        monkeypatch.setattr(f"bedjax.workflows.{module}.sample_posterior", made_up_run)
    monkeypatch.setattr(
        "bedjax.workflows.calibration._run_block",
        lambda block, tell: {n: Replicate({"n_events": 9 * n}, 500.0, 100) for n in block.numbers},
    )
    monkeypatch.setattr("bedjax.report.charts._png", lambda pdf: b"png")
    monkeypatch.setattr(
        "bedjax.report.charts._drawn",
        lambda chart, stamp: (dict.fromkeys(["pdf", *["svg"] * chart.look.svg], b"drawn"), {}),
    )
    shutil.copytree(TESTS / "stored/format-1/site", "site")
    ignored = shutil.ignore_patterns("edited", "region.toml")
    shutil.copytree(TESTS / "cases/stale-region", "trench", ignore=ignored)
    for name in ("events", "region"):
        Path(name).mkdir()
        Path(name, "events.csv").write_text(EVENTS)
    Path("fault.toml").write_text(PLANE)
    Path("region/region.toml").write_text(f'[[fault]]\n{PLANE}events = "events.csv"')

    def command(name, folder):
        for fit in {"compare": "ab", "export": "a", "plan": "a"}.get(name, ""):
            write_tree(Path("fits", fit, "posterior.nc"), made_up_fit(shape=(4, 20)), "scarp")
        if name == "report" and not Path(folder, "region.nc").exists():
            Path(folder).mkdir(exist_ok=True)
            shutil.copy(TESTS / "stored/format-1/region/out/region.nc", folder)
        return bedjax_command(name, *RUNS[name][1].replace("OUT", folder).split())

    return command


def files_in(folder):
    return [path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file()]


@pytest.mark.parametrize("command", cases(RUNS))
def test_no_file_of_a_users_is_lost(run, command):
    status, _, errors = run(command, "first")
    assert status in (0, 1), errors  # made-up ranks may fail a calibration
    written = files_in("first")
    similar = [it.with_stem(f"{it.stem}_final") for it in written] + [Path("figures/mine.png")]
    # Under the name of a result, a file that is none stops the commands that would resume it.
    taken = [it for it in written if it.suffix != ".nc"]
    mine = {name: f"my {name}".encode() for name in (*taken, *similar)}
    for name, content in mine.items():
        Path("out", name).parent.mkdir(parents=True, exist_ok=True)
        Path("out", name).write_bytes(content)

    assert run(command, "out")[0] == (2 if command == "init" else status)
    found = {Path("out", name).read_bytes() for name in files_in("out")}
    assert taken and found >= set(mine.values())
    assert all(Path("out", name).read_bytes() == mine[name] for name in similar)
    if command != "init":  # which refuses
        assert all(Path("out", name).read_bytes() != mine[name] for name in taken)


@pytest.mark.parametrize("command", cases(it for it in RUNS if RUNS[it][0] and it != "simulate"))
def test_editing_any_input_makes_the_result_stale(run, command):
    run(command, "out")
    (result,) = Path("out").glob("*.nc")
    inputs = [Path(RUNS[command][0], name) for name in files_in(RUNS[command][0])]
    assert inputs
    for path in inputs:
        path.write_bytes((content := path.read_bytes()) + b"\n")
        with pytest.warns(InputWarning, match=f"is stale.* version of {path.name}. Run"):
            read_tree(result)
        path.write_bytes(content)


@pytest.mark.parametrize(
    "command",
    ["report out", "forecast out", "check out", "export out --faults fault.toml -o m.xml"],
)
def test_whatever_opens_a_stale_result_says_so_until_it_is_made_again(run, bedjax_command, command):
    run("fit", "out")
    Path("site/site.toml").write_text("# Checked.\n" + Path("site/site.toml").read_text())
    assert "is stale" in bedjax_command(*command.split())[2]
    assert "is stale" not in run("fit", "out")[2]
    assert "is stale" not in bedjax_command(*command.split())[2]


@pytest.mark.parametrize(("command", "link"), [("batch", "faults"), ("sensitivity", "fits")])
def test_no_part_of_a_result_is_written_through_a_link(run, command, link):
    for folder in ("out", "elsewhere"):
        Path(folder).mkdir()
    Path("out", link).symlink_to("../elsewhere")
    status, _, errors = run(command, "out")
    assert status == 2 and "is a link" in errors and not list(Path("elsewhere").iterdir())
