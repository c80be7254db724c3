"""Stored fits with histories of our choosing, which cost no sampling."""

import json

import numpy as np
import xarray as xr

from bedjax.cl36.outcrop import Samples
from bedjax.cl36.scaling import constant_scaling
from bedjax.results.store import stamp
from bedjax.site.priors import Prior, fixed
from bedjax.site.settings import FAULT_SETTINGS, Settings
from bedjax.site.site import Site
from bedjax.site.site_record import site_to_json

HEIGHT = 1200.0
STEADY = np.arange(500.0, 30_000, 1000)  # 12 of them on a scarp 12,100 years old
ALWAYS_STORED = [
    *("aperiodicity", "mean_interval", "interval_shape", "switch_rate", "model_error"),
    *("psi_sp", "psi_mu", "lambda_sp", "lambda_mu", "rho_coll"),
]


def made_up_site(names=tuple("ABCDEFGH"), name="Testville", **settings):
    height = np.linspace(-50, HEIGHT - 100, len(names))
    cl36 = 1e5 + 300 * height
    samples = Samples(
        tuple(names), np.ones((len(names), 62)), height, np.full(len(names), 2.5), cl36, 0.03 * cl36
    )
    geometry = {
        "scarp_height": fixed(HEIGHT),
        "colluvium_dip": fixed(25.0),
        "fault_dip": fixed(30.0),
        "upper_dip": 28.0,
        "trench_depth": 60.0,
    }
    return Site(
        name, samples, np.ones(62), constant_scaling(2.5, 1.6), Settings(**geometry | settings)
    )


def made_up_draws(site, shape, rng, ages=STEADY, jitter=0.0, shift=0.0, regimes=None, **values):
    """Every draw has `ages`, each moved by up to `jitter` and all together by up to `shift`."""
    by_draw = ("chain", "draw")
    values = {"scarp_age": 12_100.0} | values
    for name, prior in vars(site.settings).items():
        is_used = name != "long_term_slip_rate" or site.settings.inheritance
        is_used &= name not in FAULT_SETTINGS
        if isinstance(prior, Prior) and (name in ALWAYS_STORED or (is_used and not prior.is_fixed)):
            if prior.kind == "normal":
                values.setdefault(name, rng.normal(prior.mean, prior.sd, shape))
            elif prior.kind == "loguniform":
                values.setdefault(name, prior.low * (prior.high / prior.low) ** rng.random(shape))
            else:
                values.setdefault(name, rng.uniform(prior.low, prior.high, shape))

    moved = rng.uniform(-jitter, jitter, (*shape, len(ages))) + rng.uniform(
        -shift, shift, (*shape, 1)
    )
    event_age = np.sort(ages + moved)
    n_events = (event_age < np.asarray(values["scarp_age"])[..., None]).sum(-1)
    event_slip = np.ones_like(event_age) * HEIGHT / n_events[..., None]
    grid = np.arange(0, 30_001, 100)
    slip_since = (event_slip[..., None] * (event_age[..., None] < grid)).sum(-2)
    start, interval = np.transpose(regimes or [(30_000.0, 1000.0)])
    values |= {
        "n_events": n_events,
        "n_eroded_events": len(ages) - n_events,
        "n_switches": len(start) - 1,
        "last_event_age": event_age[..., 0],
    }

    def padded(dimension, array):
        array = np.broadcast_to(array, (*shape, array.shape[-1]))
        return (*by_draw, dimension), np.pad(
            array, [(0, 0), (0, 0), (0, 2)], constant_values=np.nan
        )

    return xr.Dataset(
        {name: (by_draw, np.broadcast_to(value, shape)) for name, value in values.items()}
        | {
            "slip_since": ((*by_draw, "age"), slip_since),
            "event_age": padded("event", event_age),
            "event_slip": padded("event", event_slip),
            "regime_start_age": padded("regime", start),
            "regime_interval": padded("regime", interval),
        },
        coords={"age": grid, "chain": range(shape[0]), "draw": range(shape[1])},
    )


def made_up_fit(site=None, shape=(4, 100), converged=True, truth=None, misfit=0.0, **history):
    """`misfit` is how far each sample lies above the model, as a share of its concentration."""
    site, rng = site or made_up_site(), np.random.default_rng(0)
    samples, by_sample = site.samples, ("chain", "draw", "specimen")
    noise = rng.standard_normal((2, *shape, len(samples.names)))
    modelled = samples.cl36 * (1 - misfit + 0.005 * noise[0])
    squares = np.square((modelled - samples.cl36) / samples.cl36_sd)
    groups = {
        "posterior": made_up_draws(site, shape, rng, **history),
        "prior": made_up_draws(
            site, (1, 300), rng, shift=490, scarp_age=rng.uniform(12_000, 20_000, (1, 300))
        ),
        "sample_stats": xr.Dataset(
            {
                "log_likelihood_total": (by_sample[:2], -squares.sum(-1) / 2),
                "wrms": (by_sample[:2], np.sqrt(squares.mean(-1))),
            }
        ),
        "diagnostics": xr.Dataset(
            {
                "rhat": ("quantity", [1.002, 1.004] if converged else [1.8, np.nan]),
                "ess": ("quantity", [900.0, 650.0] if converged else [5.0, np.nan]),
            },
            coords={"quantity": ["n_events", "last_event_age"]},
        ),
        "posterior_predictive": xr.Dataset(
            {
                "modelled_cl36": (by_sample, modelled),
                "cl36": (by_sample, modelled + samples.cl36_sd * noise[1]),
            },
            coords={"specimen": list(samples.names)},
        ),
    }
    if truth is not None:
        slips = np.full(len(truth), HEIGHT / (truth < 12_100).sum())
        groups["truth"] = xr.Dataset(
            {"event_age": ("event", truth), "event_slip": ("event", slips), "scarp_age": 12_100.0}
        )
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = stamp("scarp") | {
        "site": site_to_json(site),
        "seed": 0,
        "converged": int(converged),
        "finished": int(converged),
        "max_rhat": 1.004 if converged else np.nan,
        "min_ess": 650.0 if converged else np.nan,
        "sampling_seconds": 1.0,
        "versions": json.dumps({"bedjax": "0.1.0"}),
        "warnings": json.dumps(["A warning from the run."]),
    }
    return tree
