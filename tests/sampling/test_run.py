"""The run loop, on an autoregressive chain."""

import numpy as np
import pytest

from bedjax.results.checkpoint import read_checkpoint
from bedjax.sampling.diagnostics import diagnose
from bedjax.sampling.ranks import rank_among, uniformity
from bedjax.sampling.resume import restore_run, save_run
from bedjax.sampling.run import Group, Run, Stop, StoppingRule, sample

RULE = StoppingRule(chunk=16, warmup=32, most_draws=300)


def advance(group, chunk, state):
    rng, values = np.random.default_rng([group, chunk]), []
    for _ in range(RULE.chunk):
        values.append(state := 0.8 * state + rng.normal())
    padded = np.ones((1, RULE.chunk, 1 + chunk % 3))
    sweep = chunk * RULE.chunk + np.arange(RULE.chunk)
    return state, {"x": np.array([values]), "sweep": sweep[None], "padded": padded}


def check(draws):
    return diagnose({"x": draws["x"], "constant": 0 * draws["x"]})


def new_run():
    return Run([Group(np.array(10.0 * index)) for index in range(4)])


@pytest.fixture(scope="module")
def unbroken():
    return sample(new_run(), RULE, advance, check, workers=1)


def test_a_run_stops_when_it_has_converged_and_thins_what_it_keeps(unbroken):
    assert unbroken.converged
    assert unbroken.diagnosis.max_rhat <= 1.01 and unbroken.diagnosis.min_ess >= 400
    assert list(unbroken.diagnosis.rhat) == ["x"]
    sweep = unbroken.draws["sweep"]
    assert sweep.min() >= RULE.warmup and sweep.max() > 2 * RULE.most_draws >= 2 * sweep.shape[1]


def test_the_number_of_cores_changes_nothing(unbroken):
    np.testing.assert_equal(
        sample(new_run(), RULE, advance, check, workers=3).draws, unbroken.draws
    )


@pytest.mark.parametrize("sweeps", [0, 20, 48, 70, 500])
def test_a_resumed_run_equals_an_unbroken_one(unbroken, tmp_path, sweeps):
    path = tmp_path / "checkpoint.npz"
    stopped = sample(
        new_run(),
        RULE,
        advance,
        check,
        reason_to_stop=lambda progress: Stop.OUT_OF_TIME if progress.sweeps >= sweeps else None,
        checkpoint=lambda run: save_run(path, {}, run),
        workers=2,
    )
    assert stopped.reason is Stop.OUT_OF_TIME and stopped.draws["x"].shape[1] >= 8
    run = restore_run(*read_checkpoint(path), like=np.zeros(()))
    np.testing.assert_equal(sample(run, RULE, advance, check).draws, unbroken.draws)


def short_chains(rng, chains, draws=96, memory=0.4):
    """Autoregressive, with a standard normal law from the start."""
    values = [rng.normal(size=chains)]
    for _ in range(draws - 1):
        values.append(memory * values[-1] + np.sqrt(1 - memory**2) * rng.normal(size=chains))
    return np.stack(values, 1)


def is_in_the_first_fifth(chains):
    return (np.arange(chains) < chains / 5)[:, None]


MADE_UP_RUNS = {
    "sound": lambda rng: short_chains(rng, 256),
    "sound and very short": lambda rng: short_chains(rng, 4096, 32),
    "all drift by 2 sd": lambda rng: short_chains(rng, 256) + np.linspace(2, 0, 96),
    "all drift by half an sd": lambda rng: short_chains(rng, 256) + np.linspace(0.5, 0, 96),
    "a fifth in another mode": lambda rng: short_chains(rng, 256) + 3 * is_in_the_first_fifth(256),
    "a fifth 1 sd away": lambda rng: short_chains(rng, 256) + is_in_the_first_fifth(256),
    "a fifth too narrow": lambda rng: short_chains(rng, 256) / (1 + 3 * is_in_the_first_fifth(256)),
    "one of 32 stuck": lambda rng: short_chains(rng, 32, 700) + 2 * (np.arange(32) == 0)[:, None],
    "frozen": lambda rng: short_chains(rng, 1024, 32, memory=1),
    "nearly frozen": lambda rng: short_chains(rng, 1024, 32, memory=0.95),
}


@pytest.mark.parametrize("name", MADE_UP_RUNS)
def test_many_short_chains_pass_only_if_they_mix(name):
    runs = (MADE_UP_RUNS[name](np.random.default_rng(seed)) for seed in range(20))
    passed = sum(diagnose({"x": draws}).shortfall() <= 1 for draws in runs)
    assert passed >= 18 if name.startswith("sound") else passed == 0


def ranks_with(spread, rng):
    def rank():
        return rank_among(round(rng.normal()), np.round(spread * rng.normal(size=99)), rng)

    return np.array([[rank() for _ in range(5)] for _ in range(300)])


def test_ranks_are_uniform_despite_ties_unless_the_draws_are_too_sure():
    rng = np.random.default_rng(0)
    right = uniformity(ranks_with(1.0, rng))
    assert right.passed.all()
    assert np.all((right.lower <= right.ecdf) & (right.ecdf <= right.upper))
    assert not uniformity(ranks_with(0.6, rng)).passed.any()


def test_a_quoted_quantity_needs_effective_draws_in_its_tails():
    """The bulk mixes at once, but each chain enters the upper tail only in a few long stays."""
    rng = np.random.default_rng(0)
    draws = rng.uniform(size=(4, 2000))
    draws[:, 500:550] += 1
    draws[:, 1500:1550] += 1
    bulk, quoted = (diagnose({"x": draws}, is_quoted=lambda _, it=it: it) for it in (False, True))
    assert quoted.min_ess < 400 < bulk.min_ess


def test_a_tail_that_is_one_value_sets_no_limit():
    draws = np.random.default_rng(0).normal(size=(4, 500)).clip(-0.5, 0.5)
    assert diagnose({"x": draws}, is_quoted=lambda _: True) == diagnose({"x": draws})
