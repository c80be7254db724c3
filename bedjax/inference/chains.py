"""The compiled chains of one posterior, on the device that runs them."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array, lax

from bedjax.backend.chain_groups import ChainGroups
from bedjax.backend.compiling import compile_sampler, options_for, suits
from bedjax.backend.programs import Program
from bedjax.backend.style import Style
from bedjax.history.quantities import DERIVED, LATENT, is_quoted, monitored, record, recorded_names
from bedjax.history.state import History, nth
from bedjax.inference import sampler
from bedjax.inference.posterior import Posterior
from bedjax.inference.sampler import ChainState
from bedjax.inference.usual_shapes import in_usual_shapes
from bedjax.precision import with_x64
from bedjax.sampling.diagnostics import MANY_CHAINS, MIN_ESS, Diagnosis, diagnose
from bedjax.sampling.draws import Draws, trimmed
from bedjax.sampling.run import Group, Run, StoppingRule

WARMUP = 64
CHUNK = 16
_MOST_DRAWS = 6000
_MOST_DRAWS_OF_MANY = 24_000  # as each of many chains needs enough to be judged by


class _Chain(NamedTuple):
    """What is one chain's own."""

    stream: Any  # (seed, number); with the sweep, it fixes every random number
    measured: dict[str, Any]  # in place of the observations', where chains fit different data
    state: ChainState


def own_draws(posterior: Posterior, history: History) -> dict[str, Array]:
    """The observations' own values, under the names and in the shapes that draws have."""
    return {
        prefix + name: value.ravel() if value.ndim else value
        for prefix, values in zip((LATENT, DERIVED), posterior.own_values(history), strict=True)
        for name, value in values.items()
    }


def run_chunk(
    shared: tuple[Posterior, Array], chain: _Chain
) -> tuple[ChainState, dict[str, Array]]:
    """Run `CHUNK` sweeps of one chain, given the posterior and the length of the warm-up."""
    posterior, warmup = shared[0].observing(chain.measured), shared[1]
    chain_key = jax.random.fold_in(jax.random.key(chain.stream[0]), chain.stream[1])

    def advance(state: ChainState, _: None) -> tuple[ChainState, dict[str, Array]]:
        sweep = state.ladder.sweep
        step_key, age_key = jax.random.split(jax.random.fold_in(chain_key, sweep))
        state, info = sampler.step(posterior, warmup, step_key, state)
        draw = record(posterior.prior, state.position, jax.random.uniform(age_key))
        draw |= own_draws(posterior, state.position) | sampler.statistics(posterior, state, info)
        return state, draw | {"sweep": sweep, "modelled": state.ladder.cold.modelled}

    return lax.scan(advance, chain.state, length=CHUNK)


def bytes_of_a_chain(posterior: Posterior) -> int:
    """Roughly what one chain needs on a GPU: its rates, its events' doses, and a chunk of draws."""
    total, events = 0, posterior.prior.events.size
    for table in (profile.table for profile in posterior.scarps.profiles):
        rank, levels, channels, samples = table.components.shape
        doses = events * (1 if table.denudation is None else rank * table.accumulators)
        total += 6 * samples * (levels * channels + doses) + (32 * CHUNK + 200) * events
    return total


class Chains:
    """Use within `jax.enable_x64(True)`; what other threads call enters it by itself.

    With `is_padded`, they run a program that other sites share. A sweep then takes longer, which
    pays unless the site is to be fitted many times.
    """

    def __init__(
        self,
        posterior: Posterior,
        count: int,
        seed: int,
        device: Any,
        rungs: int = 1,
        is_padded: bool = False,
    ) -> None:
        self.count, self.seed, self.device, self.rungs = count, seed, device, rungs
        self.program: Program | None = None
        self.posterior, self._is_padded = posterior, is_padded
        self.turn_to(posterior)

    def turn_to(
        self, posterior: Posterior, first_stream: int = 0, measured: dict[str, Any] | None = None
    ) -> None:
        """Take other data of the same shapes, which needs no new compilation.

        `measured` gives each chain measurements of its own, by observation.
        """
        self.posterior = posterior = posterior.in_style(self.posterior.prior.style)
        sampled = in_usual_shapes(posterior) if self._is_padded else posterior
        self._sampled = jax.device_put(sampled, self.device)
        self._first_stream, self._measured = first_stream, measured or {}

    @property
    def _groups(self) -> ChainGroups:
        return ChainGroups(self.count, self.posterior.prior.style)

    def rule(self, min_ess: float = MIN_ESS) -> StoppingRule:
        usual = _MOST_DRAWS_OF_MANY if self.count >= MANY_CHAINS else _MOST_DRAWS
        most_draws = max(max(usual, 15 * int(min_ess)) // self.count, 2 * CHUNK)
        return StoppingRule(CHUNK, WARMUP, most_draws, min_ess)

    def start(self, histories: History) -> Run:
        """A new run from as many of `histories` as it needs."""
        starts = (nth(histories, i % len(histories.age)) for i in range(self.count))
        states = [sampler.init(self._sampled, start, self.rungs) for start in starts]
        return Run([Group(state) for state in self._groups.of(states)])

    def blank_state(self) -> ChainState:
        blank = self.posterior.blank()
        return self.start(jax.tree.map(lambda x: x[None], blank)).groups[0].state

    def arguments(self, group: int, state: ChainState) -> tuple[Any, ...]:
        numbers = self._first_stream + np.arange(self.count)
        streams = np.stack(np.broadcast_arrays(self.seed, numbers), -1)
        stream, measured = self._groups.rows(group, (streams, self._measured))
        return (self._sampled, np.array(WARMUP)), _Chain(stream, measured, state)

    def program_for(self, device: Any) -> Program:
        state, posterior = self.blank_state(), self.posterior
        own = jax.eval_shape(own_draws, posterior, posterior.blank()) if posterior.others else {}
        recorded = recorded_names(posterior.prior)
        draws = dict.fromkeys((*recorded, *sampler.STATISTICS, *own, "sweep", "modelled"), 0)
        function, arguments = self._groups.lifted(run_chunk), self.arguments(0, state)
        return Program(function, arguments, (state, draws), device, posterior.is_all_ours)

    @with_x64
    def compile(self) -> None:
        def compile_in(style: Style) -> bool:
            self.posterior = self.posterior.in_style(style)
            self._sampled, options = self._sampled.in_style(style), options_for(self.device)
            self.program = self.program_for(self.device).compile(options, partial(suits, style))
            return self.program.passes

        compile_sampler(compile_in, self.posterior.prior.style)

    @with_x64
    def advance(self, group: int, chunk: int, state: ChainState) -> tuple[ChainState, Draws]:
        assert self.program is not None
        state, draws = self.program(*self.arguments(group, state))
        draws = self._groups.with_chain_axis(draws)
        samples = sum(profile.table.height.size for profile in self.posterior.scarps.profiles)
        draws["modelled"] = draws["modelled"][..., :samples]
        return state, trimmed(draws)

    def positions(self, run: Run) -> list[History]:
        """Where each chain stands, on the posterior's own rung."""
        by_group = (
            self._groups.with_chain_axis(x.state.ladder.replicas.position) for x in run.groups
        )
        return [nth(each, (chain, 0)) for each in by_group for chain in range(len(each.age))]

    def diagnose(self, draws: Draws) -> Diagnosis:
        return diagnose(monitored(self.posterior.prior, draws), is_quoted)
