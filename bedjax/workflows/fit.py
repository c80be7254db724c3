"""From a site to a stored posterior with its summary and report."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import xarray as xr

from bedjax.aliases import AnyPath
from bedjax.analysis.doubts import store_doubts
from bedjax.analysis.doubts.agreement import first_impression
from bedjax.backend.chain_groups import fit_suits_gpu
from bedjax.backend.device import describe_device, devices_for
from bedjax.inference.earlier_runs import warn_of_earlier_model, with_earlier_readings
from bedjax.inference.fit import Checkpoint, RunOptions, sample_posterior
from bedjax.inference.fit_model import ExtraModel, FitModel
from bedjax.io.sites.reader import site_of
from bedjax.notes import warn_user
from bedjax.observations.user_sites import ExtraLogDensity
from bedjax.results.folder import CHECKPOINT_FILE, claimed
from bedjax.sampling.diagnostics import MIN_ESS
from bedjax.sampling.watch import Watch
from bedjax.site.site import Site
from bedjax.site.site_record import site_digest, site_from_json, site_to_json, with_workings_of
from bedjax.workflows.arguments import checked, number_within
from bedjax.workflows.fit_outputs import import_for_writing, protect_site, write_fit
from bedjax.workflows.stored_runs import stored_run


@checked(min_ess=number_within(f"a number from {MIN_ESS} to a million", ge=MIN_ESS, le=1e6))
def fit(
    site: Site | AnyPath,
    output: AnyPath | None = None,
    *,
    seed: int = 0,
    max_minutes: float | None = None,
    device: str | None = None,
    chains: int | None = None,
    rungs: int | None = None,
    min_ess: float = MIN_ESS,
    extra_log_density: ExtraLogDensity | None = None,
    progress: Callable[[str], None] | None = None,
    extra_model: ExtraModel | None = None,
) -> xr.DataTree:
    """The posterior over a scarp's earthquake history.

    Runs until R-hat is at most 1.01 and the bulk ESS at least `min_ess` for every monitored
    quantity. Ctrl-C or `max_minutes` ends it early, with the attribute `converged` 0. If the site
    has other evidence than its samples, short fits follow that show what each source added.

    Parameters
    ----------
    site
        From `read_site`, or a path for it.
    output
        A folder for `posterior.nc`, `summary.json` and the report. The same call resumes a run
        that was stopped there, and returns one that has converged.
    seed
        On one kind of device, the same inputs and seed give the same draws.
    device
        "cpu" or "cuda". By default the one that should be faster: a GPU only for many chains or
        a large `min_ess`.
    chains
        At least 4. By default 4 on a CPU and 256 or more on a GPU.
    rungs
        Levels of parallel tempering; 1 is none. By default it is turned on if chains disagree.
    min_ess
        At least 400.
    extra_log_density
        Evidence of your own: a JAX function from one history to a log weight. It gets a mapping
        of `event_age` and `event_slip` (youngest first, padded where `is_event` is false),
        `n_events`, `n_eroded_events`, `last_event_age` and every parameter by name.
    progress
        Called now and then with a line of text.
    extra_model
        Evidence of your own as ordinary numpyro: a function of the history that `scarp_model`
        describes. Its continuous latent sites are sampled, stored, diagnosed and reported.

    Returns
    -------
    The content of `posterior.nc`. Its attribute `doubts` says, as JSON, why a result that has
    converged may still be wrong; each doubt is also raised as an `InputWarning`. Its attribute
    `stop_reason` says why the run ended.
    """
    site = site_of(site)
    model = FitModel(site, extra_log_density, extra_model)
    options, watch = RunOptions(seed, chains, rungs, min_ess), Watch(progress, max_minutes)
    return fit_model(model, None if output is None else Path(output), options, device, watch)


def fit_model(
    model: FitModel,
    output: Path | None,
    options: RunOptions,
    device_name: str | None,
    watch: Watch,
    truth: xr.Dataset | None = None,
) -> xr.DataTree:
    site, (seed, chains, rungs, min_ess), evidence = model.site, options, model.fingerprint()

    def identity_on(platform: str, site: Site) -> str:
        # Stored runs bear these numbers for "the usual chains", whatever is usual now.
        count = chains or (4 if platform == "cpu" else 128)
        parts = [site_digest(site), seed, platform, count, rungs, float(min_ess), evidence]
        return hashlib.sha256(json.dumps(parts, default=int).encode()).hexdigest()

    allowed = devices_for(device_name, fit_suits_gpu(chains, min_ess))
    # A run may gain a sampling year: whatever that dates or scales is in the digest already.
    undated = replace(site, settings=replace(site.settings, sampling_year=None))
    runs = {
        identity_on(device.platform, each): (device, dated)
        for today in (site, undated)
        for each, dated in zip(
            with_earlier_readings(today), with_earlier_readings(site), strict=True
        )
        for device in allowed
    }

    if output:
        protect_site(site, output)
    with claimed("scarp", output, site.files), watch.deferring_interrupt():
        identity, tree = stored_run(output, list(runs))
        device, site = runs[identity]
        if site is not model.site:
            warn_of_earlier_model(site, model.site)
            model = replace(model, site=site)
        if tree is None:
            watch.tell(
                f"Preparing the production table and the sampler, for {describe_device(device)}"
            )
            checkpoint = Checkpoint(output and output / CHECKPOINT_FILE, identity)
            compare, meanwhile = partial(first_impression, site=site), [import_for_writing]
            tree = sample_posterior(
                model, options, device, watch, checkpoint, compare, meanwhile if output else ()
            )
        else:
            # What does not bear on the draws may have changed, such as the name or the marks.
            stored_site = site_from_json(tree.attrs["site"])
            tree.attrs["site"] = site_to_json(with_workings_of(site, stored_site))
        store_doubts(tree)
        if truth is not None:
            tree["truth"] = truth
        if output:
            watch.tell("Writing the results and the report")
            write_fit(tree, output, watch.started)
    for message in json.loads(tree.attrs["warnings"]):
        warn_user(f"{site.name}: {message}")
    return tree
