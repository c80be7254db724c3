"""Draws as the groups and attributes of `posterior.nc`."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from typing import Any, NamedTuple

import jax
import numpy as np
import xarray as xr
from jax import Array

from bedjax._version import __version__
from bedjax.backend.programs import Program, helper_program
from bedjax.cores import available_cores
from bedjax.errors import InputError
from bedjax.history.parameters import NAMES, OF_A_SCARP, scarp_prefix
from bedjax.history.quantities import ALWAYS_STORED, COUNTS, DERIVED, LATENT, RECORDED, slip_since
from bedjax.inference.posterior import Posterior
from bedjax.inference.scarp_views import BY_SCARP
from bedjax.inference.sweep import tries_in_a_sweep
from bedjax.inference.usual_shapes import padded_measurements
from bedjax.observations.profile.leave_one_out import leave_one_out
from bedjax.observations.profile.measurements import Measurements
from bedjax.observations.profile.profile import Profile
from bedjax.precision import with_x64
from bedjax.sampling.diagnostics import Diagnosis
from bedjax.sampling.draws import Draws, widened
from bedjax.site.fault import FOLLOWING, scarps_of, specimen_names
from bedjax.site.site import Site
from bedjax.site.site_record import site_to_json
from bedjax.wording import overriding

_AGE_STEP = 100
_BY_DRAW = ("chain", "draw")
_BY_SPECIMEN = (*_BY_DRAW, "specimen")
_TAKEN = {*RECORDED, *_BY_DRAW, "slip_since", "age", "event", "regime", "log_likelihood"}
_TAKEN_BY_A_FAULT = {"scarp", "scarp_slip_since", "scarp_event_slip", *FOLLOWING}
_TAKEN_BY_A_FAULT |= {name + BY_SCARP for name in OF_A_SCARP}
_LIBRARIES = ("jax", "numpyro", "blackjax")
_BLOCK = 256  # draws in a call, so that one program serves runs of any length
_PREDICTIVE_STREAM = 2**31 - 2
_ERODED_TOO = "Youngest first. The first n_events are on the scarp; the rest were eroded from it."
_CROWDED_SHARE, _CROWDED_FROM = 0.01, 0.9


def _dataset(variables: dict[str, Any], **coordinates: object) -> xr.Dataset:
    dataset = xr.Dataset(variables, coordinates)
    unlabelled = [name for name in dataset.dims if name not in dataset.coords]
    return dataset.assign_coords({name: np.arange(dataset.sizes[name]) for name in unlabelled})


def own_shapes(posterior: Posterior) -> dict[str, tuple[int, ...]]:
    """Of the observations' own values, by their names among the draws."""
    if not posterior.others:
        return {}
    found = jax.eval_shape(Posterior.own_values, posterior, posterior.blank())
    return {
        prefix + name: value.shape
        for prefix, values in zip((LATENT, DERIVED), found, strict=True)
        for name, value in values.items()
    }


def _stored_name(key: str) -> str:
    """netCDF takes a slash, which `numpyro.handlers.scope` adds, for a group."""
    return key.partition(":")[2].replace("/", ".")


def check_own_names(posterior: Posterior) -> None:
    taken = _TAKEN | (_TAKEN_BY_A_FAULT if posterior.prior.further else set())
    for name in sorted(taken.intersection(map(_stored_name, own_shapes(posterior)))):
        raise InputError(f"The result has its own {name!r}. Give your site another name.")


def _scarp_names(site: Site) -> np.ndarray:
    return np.array([scarp.name for scarp in scarps_of(site)], object)


def _by_scarp(posterior: Posterior, draws: Draws, ages: np.ndarray) -> dict[str, Any]:
    """What each scarp of a fault has its own of. The reference follows itself exactly."""
    prior, dims, ones = posterior.prior, (*_BY_DRAW, "scarp"), np.ones_like(draws["psi_sp"])
    numbers, draws = range(len(prior.further) + 1), draws | {"slip_ratio": ones}
    draws["slip_scatter"] = 0 * ones

    def stacked(name: str) -> np.ndarray:
        return np.stack([draws[scarp_prefix(number) + name] for number in numbers], 2)

    inferred = {*ALWAYS_STORED, *prior.free(), *(x for it in prior.further for x in it.free())}
    slips = [slip_since(draws, ages, number).astype(np.float32) for number in numbers]
    return {
        **{name + BY_SCARP: (dims, stacked(name)) for name in OF_A_SCARP if name in inferred},
        **{name: (dims, stacked(name)) for name in FOLLOWING},
        "scarp_slip_since": ((*dims, "age"), np.stack(slips, 2)),
        "scarp_event_slip": ((*dims, "event"), stacked("event_slip")),
    }


def histories_dataset(site: Site, posterior: Posterior, draws: Draws) -> xr.Dataset:
    inferred = [name for name in posterior.prior.free() if name not in ALWAYS_STORED]
    scalars = (*COUNTS, "last_event_age", "scarp_age", *ALWAYS_STORED, *inferred)
    ages = np.arange(0, site.settings.start_age + 1, _AGE_STEP).astype(int)
    variables: dict[str, Any] = {name: (_BY_DRAW, draws[name]) for name in scalars}
    variables["slip_since"] = (*_BY_DRAW, "age"), slip_since(draws, ages).astype(np.float32)
    for name in ("event_age", "event_slip", "regime_start_age", "regime_interval"):
        variables[name] = (*_BY_DRAW, name.partition("_")[0]), draws[name]
    for name in ("event_age", "event_slip"):
        variables[name] += ({"comment": _ERODED_TOO},)
    for key, shape in own_shapes(posterior).items():
        name, values = _stored_name(key), draws[key]
        if shape:
            values = widened(values, math.prod(shape)).reshape(*values.shape[:2], *shape)
        axes = (*_BY_DRAW, *(f"{name}_dim_{axis}" for axis in range(len(shape))))
        variables[name] = axes, values, {"own": key.partition(":")[0]}
    if site.further:
        return _dataset(
            variables | _by_scarp(posterior, draws, ages), age=ages, scarp=_scarp_names(site)
        )
    return _dataset(variables, age=ages)


def _scatter(
    errors: Measurements, stream: Array, modelled: Array, parameters: Array
) -> tuple[Array, Array, Array]:
    def one(draw: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        terms = leave_one_out(errors, *draw[1:]).astype(np.float32)
        return errors.simulate(*draw), terms, errors.log_density(*draw[1:])

    key = jax.random.fold_in(jax.random.key(stream[0]), _PREDICTIVE_STREAM)
    keys = jax.random.split(jax.random.fold_in(key, stream[1]), _BLOCK)
    return jax.lax.map(one, (keys, modelled, parameters))


@with_x64
def scatter_program(profile: Profile) -> Program:
    """Compile what `by_sample` runs for a scarp. It is kept, so this may be called ahead."""
    errors = padded_measurements(jax.device_get(profile.measurements))
    modelled = np.zeros((_BLOCK, errors.cl36.size), np.float32)
    arguments = errors, np.zeros(2, int), modelled, np.zeros((_BLOCK, len(NAMES)))
    return helper_program(_scatter, arguments, (0, 0, 0))


class _BySample(NamedTuple):
    """Of one scarp, by (chain, draw) and then by sample in file order."""

    modelled: np.ndarray
    simulated: np.ndarray  # new measurements
    leave_one_out: np.ndarray  # log densities
    log_likelihood: np.ndarray  # of all its samples


def by_sample(posterior: Posterior, draws: Draws, seed: int, scarp: int = 0) -> _BySample:
    profiles, shape = posterior.scarps.profiles, draws["modelled"].shape[:2]
    errors, table = jax.device_get(profiles[scarp].measurements), profiles[scarp].table
    names = (scarp_prefix(scarp * (name in OF_A_SCARP)) + name for name in NAMES)
    parameters = np.stack([draws[name].ravel() for name in names], -1)
    first = sum(profile.table.height.size for profile in profiles[:scarp])
    modelled = draws["modelled"][..., first : first + table.height.size].reshape(
        math.prod(shape), -1
    )
    errors = padded_measurements(errors)
    modelled = np.pad(modelled, ((0, 0), (0, errors.cl36.size - table.height.size)))
    blocks = np.resize(np.arange(len(modelled)), (math.ceil(len(modelled) / _BLOCK), _BLOCK))
    calls = [
        (errors, np.array([seed, number]), modelled[rows], parameters[rows])
        for number, rows in enumerate(blocks, scarp * len(blocks))
    ]
    program = scatter_program(profiles[scarp])
    with ThreadPoolExecutor(available_cores()) as pool:
        run = with_x64(lambda call: jax.device_get(program(*call)))
        results = zip(*pool.map(run, calls), strict=True)
    simulated, terms, total = (np.concatenate(parts)[: len(modelled)] for parts in results)
    file_order = np.argsort(np.asarray(table.order))
    in_order = (x.reshape(*shape, -1)[..., file_order] for x in (modelled, simulated, terms))
    return _BySample._make((*in_order, total.reshape(shape)))


def _weighted_rms(modelled: np.ndarray, cl36: np.ndarray, sd: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.square((modelled - cl36) / sd), -1))


def _sample_stats(posterior: Posterior, draws: Draws, rungs: int, wrms: np.ndarray) -> xr.Dataset:
    """The rates are NaN for the draws of a checkpoint that did not keep them."""
    tries, unknown = tries_in_a_sweep(posterior), np.full((*wrms.shape, 1), np.nan, "f")
    by_move = widened(draws.get("move_acceptance_rate", unknown), len(tries))
    variables = {
        "log_likelihood_total": (_BY_DRAW, draws["log_likelihood"]),
        "wrms": (_BY_DRAW, wrms),
        "acceptance_rate": (_BY_DRAW, np.average(by_move, -1, list(tries.values()))),
        "move_acceptance_rate": ((*_BY_DRAW, "move"), by_move),
    }
    if rungs > 1:
        by_pair = widened(draws.get("swap_rate", unknown), rungs - 1)
        variables["swap_rate"] = (*_BY_DRAW, "rung_pair"), by_pair
    return _dataset(variables, move=np.array(list(tries), object))


def _crowding(site: Site, draws: Draws) -> list[str]:
    counts = {
        "max_events": draws["n_events"] + draws["n_eroded_events"],
        "max_switches": draws["n_switches"],
    }
    messages = []
    for name, count in counts.items():
        cap = getattr(site.settings, name)
        if (share := np.mean(count > _CROWDED_FROM * cap)) > _CROWDED_SHARE and cap:
            messages.append(
                f"{share:.0%} of the draws come within a tenth of {name} = {cap}, which cuts off "
                f"the prior. Fit again with {overriding(**{name: 2 * cap})} to see whether that "
                "matters."
            )
    return messages


def posterior_tree(
    site: Site,
    posterior: Posterior,
    draws: Draws,
    prior_draws: Draws,
    diagnosis: Diagnosis,
    seed: int,
    rungs: int = 1,
) -> xr.DataTree:
    """With the attributes that do not depend on how the chains were run."""
    scarps = scarps_of(site)
    fits = [by_sample(posterior, draws, seed, number) for number in range(len(scarps))]
    modelled, simulated, terms = (np.concatenate([it[i] for it in fits], -1) for i in range(3))
    cl36, sd, height = (
        np.concatenate([getattr(scarp.samples, name) for scarp in scarps])
        for name in ("cl36", "cl36_sd", "height")
    )

    def by_specimen(**variables: np.ndarray) -> xr.Dataset:
        labelled = {name: (_BY_SPECIMEN[-x.ndim :], x) for name, x in variables.items()}
        return _dataset(labelled, specimen=np.array(specimen_names(site), object))

    statistics = _sample_stats(posterior, draws, rungs, _weighted_rms(modelled, cl36, sd))
    constants = by_specimen(height=height, cl36_sd=sd)
    if site.further:
        pairs, dims = zip(fits, (it.samples for it in scarps), strict=True), (*_BY_DRAW, "scarp")
        wrms = [_weighted_rms(fit.modelled, own.cl36, own.cl36_sd) for fit, own in pairs]
        statistics.coords["scarp"] = _scarp_names(site)
        statistics[f"wrms{BY_SCARP}"] = dims, np.stack(wrms, -1)
        totals = np.stack([fit.log_likelihood for fit in fits], -1)
        statistics[f"log_likelihood_total{BY_SCARP}"] = dims, totals
        counts = [len(scarp.samples.names) for scarp in scarps]
        constants["scarp_name"] = "specimen", _scarp_names(site).repeat(counts)

    checked = {name: ("quantity", list(x.values())) for name, x in diagnosis._asdict().items()}
    tree = xr.DataTree.from_dict(
        {
            "posterior": histories_dataset(site, posterior, draws),
            "prior": histories_dataset(site, posterior, prior_draws),
            "sample_stats": statistics,
            "diagnostics": _dataset(checked, quantity=np.array(list(diagnosis.rhat), object)),
            "posterior_predictive": by_specimen(modelled_cl36=modelled, cl36=simulated),
            "log_likelihood": by_specimen(cl36=terms),
            "observed_data": by_specimen(cl36=cl36),
            "constant_data": constants,
        }
    )
    tree.attrs.update(
        site=site_to_json(site),
        seed=seed,
        rungs=rungs,
        max_rhat=diagnosis.max_rhat,
        min_ess=diagnosis.min_ess,
        slowest=diagnosis.slowest,
        own_evidence=int(posterior.has_own_evidence),
        versions=json.dumps({"bedjax": __version__} | {x: version(x) for x in _LIBRARIES}),
        warnings=json.dumps(_crowding(site, draws)),
    )
    return tree


def add_warnings(tree: xr.DataTree, messages: list[str]) -> None:
    tree.attrs["warnings"] = json.dumps(messages + json.loads(tree.attrs["warnings"]))
