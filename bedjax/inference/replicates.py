"""Simulate a scarp from the prior, fit it, and rank the truth among the draws."""

from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bedjax.backend.style import Style
from bedjax.errors import InputError
from bedjax.history.prior import NO_FEASIBLE_HISTORY
from bedjax.history.prior_draws import PriorDraws
from bedjax.history.quantities import monitored, record
from bedjax.history.state import History, nth
from bedjax.inference.chains import CHUNK, WARMUP, Chains, own_draws
from bedjax.inference.fit_model import FitModel
from bedjax.inference.posterior import PROFILE, Posterior
from bedjax.inference.starts import starts_for
from bedjax.results.checkpoint import read_checkpoint
from bedjax.sampling.diagnostics import Diagnosis, bulk_ess
from bedjax.sampling.draws import Draws
from bedjax.sampling.ranks import rank_among
from bedjax.sampling.resume import restore_run, save_run
from bedjax.sampling.run import Progress, Run, Stop, StoppingRule, sample
from bedjax.sampling.watch import Watch
from bedjax.site.site import Site

CHAINS = 2
WANTED_ESS = 100
MOST_SWEEPS = 3000
_START_STREAM = 2**31

# With evidence, the truth is picked by weight from at least this many effective candidates.
_EFFECTIVE_CANDIDATES, _MOST_CANDIDATES, _CANDIDATE_BATCH = 60, 200_000, 128


class Replicate(NamedTuple):
    ranks: dict[str, int]
    min_ess: float
    sweeps: int


def _weighing(posterior: Posterior) -> list[str]:
    """The observations that cannot be simulated."""
    return [name for name, it in posterior.observations.items() if not it.can_simulate]


@jax.jit
def _candidates(posterior: Posterior, keys: Array) -> tuple[History, Array]:
    def one(key: Array) -> tuple[History, Array]:
        history = posterior.prior.draw_by_scan(key)
        history = posterior.with_own(jax.random.fold_in(key, _START_STREAM), history)
        weighing = (posterior.observations[name] for name in _weighing(posterior))
        log_weight = sum(it.log_density(history, posterior.prior.events) for it in weighing)
        return history, jnp.where(history.n_total > 0, log_weight, -jnp.inf)

    return lax.map(one, keys)


def draw_truth(posterior: Posterior, rng: np.random.Generator) -> History:
    """A history from the scan. Evidence that cannot be simulated weighs the choice, as a prior."""
    is_plain = not _weighing(posterior)
    batch, enough = (1, 1) if is_plain else (_CANDIDATE_BATCH, _EFFECTIVE_CANDIDATES)
    best, truth, log_weights = -np.inf, None, np.zeros(0)
    while log_weights.size < (100 if is_plain else _MOST_CANDIDATES):
        keys = jax.random.split(jax.random.key(rng.integers(2**62)), batch)
        histories, latest = jax.device_get(_candidates(posterior, keys))
        log_weights = np.append(log_weights, latest)
        score = latest + rng.gumbel(size=batch)
        if score.max() > best:
            best, truth = score.max(), nth(histories, int(score.argmax()))
        if truth is not None:
            weights = np.exp(log_weights - log_weights.max())
            if weights.sum() ** 2 >= enough * np.square(weights).sum() and (posterior.holds(truth)):
                return truth
    if truth is None:
        raise InputError(NO_FEASIBLE_HISTORY)
    raise InputError(
        "the known earthquakes and levels are too precise to draw true histories that obey them. "
        "Calibrate with fewer of them, or with wider errors."
    )


@jax.jit
def _observe(
    posterior: Posterior, rng_key: Array, truth: History
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The measurements by observation, and the true values."""
    (noise_key, age_key), events = jax.random.split(rng_key), posterior.prior.events
    measured = {PROFILE: posterior.profile.simulate(noise_key, truth, events)}
    for number, name in enumerate([*posterior.others, *posterior.profile_names[1:]]):
        it = posterior.observations[name]
        if it.can_simulate:
            measured[name] = it.simulate(jax.random.fold_in(rng_key, 2 + number), truth, events)
    values = record(posterior.prior, truth, jax.random.uniform(age_key))
    values["log_likelihood"] = posterior.observing(measured).scarps.log_density(truth)
    return measured, values | own_draws(posterior, truth)


class Simulator:
    """Holds a site's table and compiled sampler for many replicates. Use in double precision.

    A model error that scales with the measurements keeps the site's own as a fixed scale, since
    one that followed the simulated values would define no way to simulate them.
    """

    def __init__(self, site: Site, seed: int, device: Any, block: int) -> None:
        self.seed, self.block = seed, block
        self.posterior = FitModel(site).posterior.in_style(Style.of(device))
        self.chains = Chains(self.posterior, CHAINS * block, seed, device)
        self._starts = PriorDraws(self.posterior.prior, self.chains.count)

    def simulate(self, number: int) -> tuple[History, dict[str, Array], Draws]:
        """The true history, the measurements, and the true values as one draw of one chain."""
        rng = np.random.default_rng([self.seed, number, 0])
        truth = draw_truth(self.posterior, rng)
        measured, values = _observe(self.posterior, jax.random.key(rng.integers(2**62)), truth)
        return truth, measured, {name: np.asarray(x)[None, None] for name, x in values.items()}

    def turn_to(
        self, posterior: Posterior, first_number: int, by_chain: dict[str, Any] | None = None
    ) -> History:
        """Make the chains ready for a block of replicates, and return where they may start."""
        self.chains.turn_to(posterior, CHAINS * first_number, by_chain)
        if self.chains.program is None:
            self.chains.compile()
        histories, _ = self._starts(self.seed, _START_STREAM + CHAINS * first_number)
        return starts_for(posterior, self.seed, histories)[0]

    def _rule(self) -> StoppingRule:
        return StoppingRule(CHUNK, WARMUP, MOST_SWEEPS, WANTED_ESS)

    def fit(self, posterior: Posterior, number: int) -> Draws:
        """All the draws of one replicate. The block must be of one."""
        chains, starts = self.chains, self.turn_to(posterior, number)

        def diagnose(draws: Draws) -> Diagnosis:
            return _of_ess(_min_ess(monitored(posterior.prior, draws)))

        def reason_to_stop(progress: Progress) -> Stop | None:
            return Stop.LONG_ENOUGH if progress.checked >= MOST_SWEEPS else None

        run, rule = chains.start(starts), self._rule()
        return sample(
            run, rule, chains.advance, diagnose, reason_to_stop=reason_to_stop, workers=1
        ).draws

    def quantities(self, draws: Draws) -> Draws:
        """What is ranked, and the sweeps. A large block has no room for whole histories."""
        return monitored(self.posterior.prior, draws) | {"sweep": draws["sweep"]}

    def rank(self, number: int, truth: Draws, quantities: Draws) -> Replicate:
        rng = np.random.default_rng([self.seed, number, 2])
        ranks = {
            name: rank_among(value.item(), quantities[name], rng)
            for name, value in monitored(self.posterior.prior, truth).items()
        }
        return Replicate(ranks, _min_ess(quantities), int(quantities["sweep"].max()) + 1)

    def run(self, first: int, watch: Watch, checkpoint: Path | None) -> dict[int, Replicate]:
        """Fit a block of replicates. Each is ranked as soon as it has the wanted ESS.

        With a `checkpoint`, `watch` may stop the block, and only those that are ranked come back.
        Its time limit waits until one more is, so that every call gets somewhere.
        """
        numbers, chains = range(first, first + self.block), self.chains
        _, measured, truths = zip(*map(self.simulate, numbers), strict=True)
        if self.block == 1:
            starts = self.turn_to(self.posterior.observing(measured[0]), first)
        else:
            by_chain = jax.tree.map(lambda *x: np.repeat(x, CHAINS, 0), *measured)
            starts = self.turn_to(self.posterior, first, by_chain)
        run, ranked, is_stopping = chains.start(starts), dict[int, Replicate](), False
        if checkpoint and checkpoint.exists():
            description, arrays = read_checkpoint(checkpoint)
            run = restore_run(description, arrays, run.groups[0].state)
            ranked = {number: Replicate(*it) for number, it in description["ranked"]}
        before = len(ranked)

        def advance(*arguments: Any) -> tuple[Any, Draws]:
            state, draws = chains.advance(*arguments)
            return state, self.quantities(draws)

        def rank_the_ready(draws: Draws) -> Diagnosis:
            least, is_late = np.inf, draws["sweep"].max() + 1 >= MOST_SWEEPS
            for index, number in enumerate(numbers):
                if number in ranked or is_stopping:
                    continue
                own = {name: x[CHAINS * index : CHAINS * (index + 1)] for name, x in draws.items()}
                if (ess := _min_ess(own, WANTED_ESS)) >= WANTED_ESS or is_late:
                    ranked[number] = self.rank(number, truths[index], own)
                else:
                    least = min(least, ess)
            return _of_ess(least)

        def reason_to_stop(progress: Progress) -> Stop | None:
            nonlocal is_stopping
            if not checkpoint:
                return None
            reason = watch.reason_to_stop(
                f"Replicates: {len(ranked)} of the {self.block} that run together are done, "
                f"after {progress.sweeps} of at most {MOST_SWEEPS} sweeps"
            )
            is_stopping = reason is Stop.INTERRUPTED or bool(reason and len(ranked) > before)
            return reason if is_stopping else None

        def save(run: Run) -> None:
            if checkpoint:
                save_run(checkpoint, {"ranked": list(ranked.items())}, run)

        sample(
            run,
            self._rule(),
            advance,
            rank_the_ready,
            reason_to_stop=reason_to_stop,
            checkpoint=save,
            workers=1,
        )
        return ranked


def _min_ess(quantities: Draws, wanted: float = 0) -> float:
    """The search ends at the first quantity that has less than half of `wanted`."""
    least = np.inf
    for name, values in quantities.items():
        if name != "sweep" and np.ptp(values) and least >= wanted / 2:
            least = min(least, bulk_ess(values))
    return least


def _of_ess(ess: float) -> Diagnosis:
    return Diagnosis({"": 1.0}, {"": ess})
