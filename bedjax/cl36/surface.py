"""The five ways in which 36Cl is made, at a flat and open surface (Gosse & Phillips 2001)."""

from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from bedjax.cl36 import elements
from bedjax.cl36.chemistry import AVOGADRO, Medium, diffusion_coefficient, mass_fractions, medium
from bedjax.cl36.muons import SEA_LEVEL_ENERGY_FLUX, MuonProfile
from bedjax.cl36.outcrop import Physics
from bedjax.cl36.rates import RateConstants

# The order of the sources, each with its own scaling to the site...
NEUTRONS, MUONS = range(2)
# ...and of the attenuation lengths with which a term can fall off.
FAST, MUON, THERMAL, EPITHERMAL = range(4)

_AIR_SCATTERING = 0.3773
_AIR_EPITHERMAL_LOSS = 0.0548
_AIR_THERMAL_ABSORPTION = 0.060241
_AIR_MEAN_MASS = 14.5
_AIR_ESCAPE = 0.56
_AIR_THERMAL_DIFFUSION = 0.9260472

_FAST_MUON_NEUTRONS = 5.8e-6 * 7.9e5  # per g and year: yield times flux
_FISSION_NEUTRONS = 0.429  # per g, year and ppm of uranium
_CA40_ABUNDANCE, _K39_ABUNDANCE = 0.969, 0.933

_CA, _K, _TI, _FE, _U, _TH = map(elements.ELEMENTS.index, ("Ca", "K", "Ti", "Fe", "U", "Th"))
_CHARGE_PER_MASS = elements.ATOMIC_NUMBER / elements.ATOMIC_MASS


class SurfaceRates(NamedTuple):
    """Atoms/g/yr at sea level and high latitude; samples are the last axis."""

    spallation: Array  # scales with the neutrons
    muon: Array  # scales with the muons
    thermal: Array  # (sources, lengths, samples)
    epithermal: Array  # (sources, lengths, samples)
    radiogenic: Array  # the same everywhere, at any depth


def surface_rates(
    chemistry: ArrayLike,
    physics: Physics,
    constants: RateConstants,
    muons: MuonProfile | None = None,
    xp: ModuleType = jnp,
) -> SurfaceRates:
    """`chemistry` is (samples, 62). Without `muons`, they fall off by one exponential.

    `xp` is the array library. NumPy spares a caller the compiler, where nothing is traced.
    """
    fraction = mass_fractions(chemistry, xp)
    calcium = xp.asarray(chemistry)[:, -1] * 1e-6
    rock = medium(chemistry, physics.rho_rock, xp)

    spallation = (
        physics.psi_sp * calcium
        + constants.potassium * fraction[:, _K]
        + constants.titanium * fraction[:, _TI]
        + constants.iron * fraction[:, _FE]
    )

    if muons is None:
        muon, from_muons = _exponential_muons(fraction, calcium, physics.psi_mu, constants)
    else:
        by_length = made_by_muons(xp.asarray(chemistry), constants, muons)
        muon, from_muons = (physics.psi_mu * made.sum(0) for made in by_length)

    thermal, epithermal = _neutron_fluxes(
        rock, physics.lambda_sp, constants.neutrons, from_muons, xp
    )
    return SurfaceRates(
        spallation,
        muon,
        thermal * rock.thermal_share * rock.thermal_absorption,
        epithermal * rock.epithermal_share * rock.epithermal_loss * (1 - rock.escape),
        _radiogenic(fraction, rock),
    )


def _exponential_muons(
    fraction: Array, calcium: Array, psi_mu: float, constants: RateConstants
) -> tuple[Array, Array]:
    """The 36Cl and the neutrons that muons make."""
    # Slow muons stop at each element in proportion to its electrons.
    stopped = psi_mu / (fraction @ _CHARGE_PER_MASS)
    capture = _CHARGE_PER_MASS * elements.MUON_CAPTURE
    atoms = stopped * (
        calcium * capture[_CA] * _CA40_ABUNDANCE * constants.calcium_muon_yield
        + fraction[:, _K] * capture[_K] * _K39_ABUNDANCE * constants.potassium_muon_yield
    )
    neutrons = stopped * (fraction @ (capture * elements.NEUTRONS_PER_CAPTURE))
    return atoms, neutrons + _FAST_MUON_NEUTRONS


def made_by_muons(chemistry: Any, constants: RateConstants, muons: MuonProfile) -> tuple[Any, Any]:
    """The 36Cl and the neutrons from Heisinger's muons, for each unit of `psi_mu`.

    Both are (muon lengths, samples). Takes and gives arrays of either NumPy or JAX.
    """
    targets = muons.targets
    moles = chemistry @ elements.FRACTIONS_PER_UNIT / elements.ATOMIC_MASS
    calcium, potassium = chemistry[:, -1] * 1e-6 / elements.ATOMIC_MASS[_CA], moles[:, _K]

    affinity, competing = targets.affinity, moles @ targets.affinity
    atoms_per_stop = (
        calcium * affinity[_CA] * targets.calcium_capture * constants.calcium_muon_yield
        + potassium * affinity[_K] * targets.potassium_capture * constants.potassium_muon_yield
    ) / competing
    freed = elements.MUON_CAPTURE * elements.NEUTRONS_PER_CAPTURE
    neutrons_per_stop = moles @ (affinity * freed) / competing
    cross_section = AVOGADRO * (
        calcium * targets.calcium_cross_section + potassium * targets.potassium_cross_section
    )
    stopped, fast = muons.stopped[:, None], muons.fast[:, None]
    return (
        stopped * atoms_per_stop + fast * cross_section,
        stopped * neutrons_per_stop + fast * _FAST_MUON_NEUTRONS / SEA_LEVEL_ENERGY_FLUX,
    )


def _radiogenic(fraction: Array, rock: Medium) -> Array:
    uranium, thorium = fraction[:, _U] * 1e6, fraction[:, _TH] * 1e6
    stopping = fraction * elements.STOPPING_POWER
    from_alphas = (
        uranium * (stopping @ elements.URANIUM_YIELD)
        + thorium * (stopping @ elements.THORIUM_YIELD)
    ) / stopping.sum(-1)
    share = rock.escape * rock.thermal_share + (1 - rock.escape) * rock.epithermal_share
    return (from_alphas + _FISSION_NEUTRONS * uranium) * share


def _neutron_fluxes(
    rock: Medium, fast_length: float, from_air: float, from_muons: Array, xp: ModuleType
) -> tuple[Array, Array]:
    """Thermal and epithermal flux, each (sources, lengths, samples).

    Solves the diffusion of neutrons across the ground. `deep` is the flux that each medium would
    have far from it, and `leak` what crossing it adds.
    """
    diffusion = rock.diffusion
    air_diffusion = diffusion_coefficient(_AIR_SCATTERING, _AIR_MEAN_MASS)
    air_length = 1 / np.sqrt(3 * _AIR_SCATTERING * _AIR_EPITHERMAL_LOSS)
    mass_ratio = xp.sqrt(rock.mean_mass / _AIR_MEAN_MASS)

    deep = from_air * mass_ratio / (rock.epithermal_loss - diffusion / fast_length**2)
    air_deep = from_air / (_AIR_EPITHERMAL_LOSS - air_diffusion / fast_length**2)
    current = (deep * diffusion - air_deep * air_diffusion) / fast_length
    conductance, air_conductance = diffusion / rock.epithermal_length, air_diffusion / air_length
    leak = ((air_deep - deep) * air_conductance - current) / (conductance + air_conductance)
    air_leak = ((deep - air_deep) * conductance - current) / (conductance + air_conductance)

    def slowed(flux: Array, length: Array | float) -> Array:
        sink = rock.thermal_absorption - diffusion / length**2
        return rock.escape * rock.epithermal_loss * flux / sink

    def air_slowed(flux: Array, length: Array | float) -> Array:
        sink = _AIR_THERMAL_ABSORPTION - _AIR_THERMAL_DIFFUSION / length**2
        return _AIR_ESCAPE * _AIR_EPITHERMAL_LOSS * flux / sink

    slow_deep, air_slow_deep = slowed(deep, fast_length), air_slowed(air_deep, fast_length)
    slow_leak = slowed(leak, rock.epithermal_length)
    air_slow_leak = air_slowed(air_leak, air_length)
    air_thermal_conductance = np.sqrt(_AIR_THERMAL_DIFFUSION * _AIR_THERMAL_ABSORPTION)
    thermal_leak = (
        _AIR_THERMAL_DIFFUSION * (air_slow_deep / fast_length - air_slow_leak / air_length)
        - diffusion * (slow_deep / fast_length + slow_leak / rock.epithermal_length)
        + (air_slow_deep - slow_deep + air_slow_leak - slow_leak) * air_thermal_conductance
    ) / (diffusion / rock.thermal_length + air_thermal_conductance)

    muons = from_muons / (from_air * mass_ratio)
    slow_muons = muons * _AIR_ESCAPE / rock.escape
    none = xp.zeros_like(deep)
    thermal = [
        [slow_deep, none, thermal_leak, slow_leak],
        [none, slow_muons * slow_deep, muons * thermal_leak, slow_muons * slow_leak],
    ]
    epithermal = [[deep, none, none, leak], [none, muons * deep, none, muons * mass_ratio * leak]]
    return xp.array(thermal), xp.array(epithermal)
