"""From a model to draws from its posterior."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from bedjax.backend.chain_groups import chains_for
from bedjax.backend.device import on_cpu
from bedjax.backend.style import Style
from bedjax.history.prior import HistoryPrior
from bedjax.inference.alone import fit_alone
from bedjax.inference.chains import CHUNK, Chains, bytes_of_a_chain
from bedjax.inference.earlier_runs import upgraded
from bedjax.inference.fit_model import FitModel
from bedjax.inference.posterior_tree import (
    add_warnings,
    histories_dataset,
    posterior_tree,
    scatter_program,
)
from bedjax.inference.reading import in_style_that_holds
from bedjax.inference.starts import draw_from_prior, starts_for
from bedjax.inference.steps import fit_steps
from bedjax.inference.usual_shapes import in_usual_shapes
from bedjax.observations.sources import sources
from bedjax.precision import with_x64
from bedjax.results.checkpoint import read_checkpoint
from bedjax.sampling.diagnostics import MIN_ESS, arviz_statistics
from bedjax.sampling.resume import restore_run, save_run, stored_chains
from bedjax.sampling.run import Outcome, Progress, Run, Stop, sample
from bedjax.sampling.watch import Watch

# Chains that still disagree this much after this many sweeps start again with tempering.
_STUCK_RHAT, _STUCK_SWEEPS, _RESCUE_RUNGS = 1.15, 4000, 5
# A run gives up if, after this many sweeps on all its rungs, it still needs this many times more.
_PATIENT_SWEEPS, _HOPELESS_SHORTFALL = 20_000, 10

_CUT_SHORT = (
    "The fit converged, but was stopped before it found {}. Run the same command to add that."
)
BREAKS_EVIDENCE = (
    "Some draws break the known earthquakes, quiet periods, levels or records. Check that these "
    "agree with each other and with the priors."
)


class RunOptions(NamedTuple):
    """What decides the draws, beside the model and the kind of device."""

    seed: int = 0
    chains: int | None = None
    rungs: int | None = None  # without it, chains that disagree start again with tempering
    min_ess: float = MIN_ESS


class Checkpoint(NamedTuple):
    path: Path | None
    identity: str  # of the run; the caller has checked that of a file that exists

    def read(self) -> tuple[dict[str, Any], dict[str, Any]] | None:
        return read_checkpoint(self.path) if self.path and self.path.exists() else None

    def save(self, run: Run, rungs: int) -> None:
        if self.path:
            save_run(self.path, {"identity": self.identity, "rungs": rungs}, run)


def _progress_line(state: Progress, min_ess: float) -> str:
    if state.diagnosis is None:
        return "Warming up" if state.is_warming_up else "Sampling"
    left = max(state.seconds_left or 0, 1)
    time_left = f"{left:.0f} s" if left < 90 else f"{left / 60:.0f} min"
    return (
        f"Sampling: R-hat {state.diagnosis.max_rhat:.3f} (needs 1.010), effective draws "
        f"{state.diagnosis.min_ess:.0f} (needs {min_ess:.0f}), slowest "
        f"{state.diagnosis.slowest}, about {time_left} left"
    )


def _is_stuck(progress: Progress) -> bool:
    diagnosis = progress.diagnosis
    return progress.checked >= _STUCK_SWEEPS and bool(
        diagnosis and diagnosis.max_rhat > _STUCK_RHAT
    )


def is_getting_nowhere(progress: Progress, rungs: int) -> bool:
    """This goes by the usual ESS, so that asking for more draws does not end a sound run."""
    if progress.diagnosis is None or progress.checked * rungs < _PATIENT_SWEEPS:
        return False
    return progress.diagnosis.shortfall() > _HOPELESS_SHORTFALL


def _run_chains(
    chains: Chains, run: Run, options: RunOptions, watch: Watch, checkpoint: Checkpoint
) -> Outcome:
    def reason_to_stop(progress: Progress) -> Stop | None:
        if options.rungs is None and chains.rungs == 1 and _is_stuck(progress):
            return Stop.CHAINS_DISAGREE
        if is_getting_nowhere(progress, chains.rungs):
            return Stop.GETTING_NOWHERE
        return watch.reason_to_stop(_progress_line(progress, options.min_ess))

    return sample(
        run,
        chains.rule(options.min_ess),
        chains.advance,
        chains.diagnose,
        reason_to_stop=reason_to_stop,
        checkpoint=lambda run: checkpoint.save(run, chains.rungs),
    )


def _add_groups(tree: xr.DataTree, groups: dict[str, xr.Dataset]) -> None:
    for name, group in groups.items():
        tree[name] = group


@with_x64
@on_cpu
def sample_posterior(
    model: FitModel,
    options: RunOptions,
    device: Any,
    watch: Watch,
    checkpoint: Checkpoint,
    compare_scarps: Callable[[xr.DataTree], str] = lambda alone: "",
    meanwhile: Iterable[Callable[[], object]] = (),
) -> xr.DataTree:
    """Start a run or resume it. The attribute `stop_reason` of the result says how it ended.

    A new run of a fault first fits each scarp alone. `compare_scarps` gets those fits and the
    prior, and returns a few words for the lines of progress. The functions in `meanwhile` are
    called while the sampler compiles.
    """
    site, seed, stored = model.site, options.seed, checkpoint.read()
    rungs = stored[0]["rungs"] if stored else options.rungs or 1
    # Compiling frees Python's lock, so the other preparations go on beside it.
    with ThreadPoolExecutor() as pool:
        drawing = pool.submit(draw_from_prior, HistoryPrior.of_site(site), seed, site.name)
        posterior = in_style_that_holds(model.posterior.in_style(Style.of(device)))
        chain_bytes = bytes_of_a_chain(in_usual_shapes(posterior)) * rungs
        usual = chains_for(device, options.min_ess, chain_bytes)
        count = stored_chains(*stored) if stored else options.chains or usual
        chains = Chains(posterior, count, seed, device, rungs, is_padded=True)
        compiling = pool.submit(chains.compile)
        for work in (arviz_statistics, *meanwhile):
            work()
        histories, prior_draws = drawing.result()
        scatter_program(posterior.profile)
        starts, own_prior_draws = starts_for(posterior, seed, histories)
        alone = fit_alone(site, posterior, seed, watch)[0] if site.further and not stored else {}
        if alone:
            prior = histories_dataset(site, posterior, prior_draws | own_prior_draws)
            watch.aside = compare_scarps(xr.DataTree.from_dict({"prior": prior, **alone}))
            watch.tell(f"Preparing the joint fit. {watch.aside}")
        compiling.result()
    if stored:
        blank = chains.blank_state()
        run = restore_run(stored[0], upgraded(*stored, blank), blank)
    else:
        run = chains.start(starts)

    outcome = _run_chains(chains, run, options, watch, checkpoint)
    if outcome.reason is Stop.CHAINS_DISAGREE:
        chains = Chains(chains.posterior, count, seed, device, _RESCUE_RUNGS, is_padded=True)
        chains.compile()
        run = Run(chains.start(starts).groups, seconds=run.seconds)
        outcome = _run_chains(chains, run, options, watch, checkpoint)

    notes, converged, reason = [], outcome.converged, outcome.reason
    if options.rungs is None and chains.rungs > 1:
        notes.append("The chains disagreed, so they were run again with parallel tempering.")
    if reason is Stop.GETTING_NOWHERE:
        notes.append(
            "The run was getting nowhere, and stopped by itself. Its slowest quantity is "
            f"{outcome.diagnosis.slowest}. Chains stay apart like this when no history fits the "
            "samples, or several very different ones do. Check the samples and the site's geometry."
        )
    if not all(map(posterior.holds, chains.positions(run))):
        converged = False
        notes.append(BREAKS_EVIDENCE)

    prior_draws |= own_prior_draws
    tree = posterior_tree(
        site, posterior, outcome.draws, prior_draws, outcome.diagnosis, seed, chains.rungs
    )
    if converged and (site.further or sources(site)):
        checkpoint.save(run, chains.rungs)
    # Scarps that disagree can keep the chains apart, so a run that gives up compares them too.
    if site.further and (converged or reason is Stop.GETTING_NOWHERE):
        groups, ended = (
            (alone, Stop.CONVERGED) if alone else fit_alone(site, posterior, seed, watch)
        )
        _add_groups(tree, groups)
        if converged and (reason := ended) is not Stop.CONVERGED:
            notes.append(_CUT_SHORT.format("whether the scarps agree"))
    if converged and reason is Stop.CONVERGED and sources(site):
        groups, reason = fit_steps(site, chains, starts, run.next_check * CHUNK, watch)
        _add_groups(tree, groups)
        if reason is not Stop.CONVERGED:
            notes.append(_CUT_SHORT.format("what the other evidence added"))
    add_warnings(tree, notes)
    tree.attrs.update(
        identity=checkpoint.identity,
        device=device.platform,
        stop_reason=reason.value,
        converged=int(converged),
        finished=int(converged and reason is Stop.CONVERGED),
        gave_up=int(reason is Stop.GETTING_NOWHERE),
        sampling_seconds=run.seconds,
    )
    return tree
