"""What a fit does when its chains disagree, or its sampler cannot be compiled whole; and how a
calibration runs its replicates together on a GPU.

A toy takes the place of the sweep, so that each test compiles in a moment.
"""

import signal
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import bedjax
from bedjax.backend.programs import Program
from bedjax.backend.style import Style
from bedjax.inference import sampler
from bedjax.inference.sweep import moves_of
from bedjax.observations.profile.profile import Doses, Profile
from bedjax.observations.profile.scarps import ScarpFit
from bedjax.sampling.reversible_jump import JumpState
from bedjax.workflows import calibration
from tests.inference.sites import plain_site, posterior_of, prior_draws

pytestmark = pytest.mark.filterwarnings("ignore::bedjax.InputWarning")
MODES, EACH = 10, 100


@pytest.fixture
def styles(monkeypatch):
    """The toy draws among prior histories, ordered by psi_sp. Only a hot rung leaves its mode.

    Returns the styles in which it has been traced.
    """
    pool, seen = prior_draws(plain_site, MODES * EACH), []
    pool = jax.tree.map(lambda x: x[np.argsort(pool.value("psi_sp"))], pool)

    def pick(pool, noise, history, beta):
        rank = jnp.minimum(
            jnp.sum(pool.value("psi_sp") < history.value("psi_sp")), MODES * EACH - 1
        )
        mode = jnp.where(beta < 0.1, noise.index(MODES), rank // EACH)
        return jax.lax.fori_loop(0, mode, lambda _, first: first + EACH, noise.index(EACH))

    def toy_sweep(posterior, floor, noise, history, beta, sizes):
        seen.append(posterior.prior.style)
        index = posterior.prior.events.compiled_whole(pick, pool, noise, history, beta)
        drawn = jax.tree.map(lambda x: jnp.asarray(x)[index], pool)
        dose = jnp.ones((1, posterior.profile.table.height.size), "f")
        state = JumpState(
            drawn, 0.0, jnp.zeros(()), None, (ScarpFit(0.0, Doses(dose, dose, None)),)
        )
        return state, jnp.zeros(len(moves_of(posterior)), int)

    profile = posterior_of(plain_site).profile
    monkeypatch.setattr(Profile, "of", lambda site: profile)
    monkeypatch.setattr(sampler, "sweep", toy_sweep)
    # A stored trace would not show the change.
    monkeypatch.setattr(
        "bedjax.inference.chains.Program", lambda *x: Program(*x[:4], reusable=False)
    )
    monkeypatch.setattr("bedjax.workflows.fit.store_doubts", lambda tree: None)
    return seen


@pytest.mark.slow
def test_chains_that_disagree_start_again_with_tempering(styles, monkeypatch):
    monkeypatch.setattr("bedjax.inference.fit._STUCK_SWEEPS", 128)
    with pytest.warns(bedjax.InputWarning, match="run again with parallel tempering"):
        result = bedjax.fit(plain_site(), device="cpu")
    assert result.attrs["converged"] and result.attrs["rungs"] == 5
    assert result["sample_stats/swap_rate"].sizes["rung_pair"] == 4
    spread = prior_draws(plain_site, MODES * EACH).value("psi_sp").std()
    np.testing.assert_allclose(result["posterior/psi_sp"].std("draw"), spread, rtol=0.2)


@pytest.mark.slow
def test_a_users_sort_gets_plain_loops_and_a_warning(styles):
    def largest_slips(draw):
        return -jnp.sort(draw["event_slip"])[-2:].sum() / 1000

    with pytest.warns(bedjax.InputWarning, match="many times slower"):
        result = bedjax.fit(
            plain_site(), extra_log_density=largest_slips, max_minutes=0, device="cpu"
        )
    assert set(styles) == {Style.PLAIN_LOOPS} and result.attrs["stop_reason"] == "out of time"


def test_a_compilation_that_fails_is_done_again_with_plain_loops(styles, monkeypatch):
    compile_ = Program.compile

    def fails_on_native_loops(program, *arguments):
        compile_(program, *arguments)
        if "inlineable" in program.compiled.as_text():
            raise jax.errors.JaxRuntimeError("INTERNAL: unsupported in a small call")
        return program

    monkeypatch.setattr(Program, "compile", fails_on_native_loops)
    with pytest.warns(RuntimeWarning, match="many times slower"):
        result = bedjax.fit(plain_site(), max_minutes=0, device="cpu")
    assert (styles[0], styles[-1]) == (Style.NATIVE_LOOPS, Style.PLAIN_LOOPS)
    assert np.isfinite(result["posterior/psi_sp"]).all()


@pytest.mark.slow
def test_a_fit_and_the_kernel_warn_if_the_sweep_is_not_whole(styles, monkeypatch):
    monkeypatch.setattr("bedjax.backend.loops.as_one_function", lambda function, *x: function(*x))
    with pytest.warns(RuntimeWarning, match="many times slower"):
        bedjax.fit(plain_site(), max_minutes=0, device="cpu")
    kernel = bedjax.ScarpKernel(bedjax.scarp_model(plain_site()))
    with pytest.warns(RuntimeWarning, match="many times slower"):
        kernel.init(jax.random.key(0), 0, None, (plain_site().samples.cl36,), {})


@pytest.mark.slow
def test_replicates_that_run_together_converge_report_and_resume(styles, tmp_path, monkeypatch):
    """In this toy a chain moves in one sweep of six, to any of the histories."""
    toy = sampler.sweep

    def sticky(posterior, floor, noise, history, beta, sizes):
        moves, (state, accepted) = (
            noise.coin(1 / 6),
            toy(posterior, floor, noise, history, 0, sizes),
        )
        position = jax.tree.map(lambda *x: jnp.where(moves, *x), state.position, history)
        return state._replace(position=position), accepted

    def calibrated(name, interrupts=False, **options):
        def note(line):
            lines.append(line)
            if interrupts and len(lines) == 2:
                signal.raise_signal(signal.SIGINT)

        lines, options = [], {"replicates": 150, "progress": note, **options}
        return bedjax.calibrate(plain_site(), tmp_path / name, **options), lines

    monkeypatch.setattr(sampler, "sweep", sticky)
    monkeypatch.setenv("BEDJAX_GPU_LAYOUT", "1")
    monkeypatch.setattr(calibration, "_simulator", cache(calibration._simulator.__wrapped__))
    unbroken, _ = calibrated("unbroken")
    assert set(styles) == {Style.WHOLE_ARRAYS} and unbroken["min_ess"].min() >= 100
    assert unbroken["sweeps"].min() < unbroken["sweeps"].max()

    with pytest.raises(KeyboardInterrupt):
        calibrated("broken", interrupts=True)
    part, lines = calibrated("broken", max_minutes=0)
    assert "0 of the 150" in lines[1] and "after 32 of" in lines[1]
    assert 0 < part.sizes["replicate"] < 150 and not part.attrs["complete"]
    whole, lines = calibrated("broken")
    assert f"{part.sizes['replicate']} of the 150" in lines[1] and whole.attrs["complete"]
    np.testing.assert_array_equal(whole["rank"], unbroken["rank"])
    assert not list(tmp_path.glob("*/checkpoint-*"))
