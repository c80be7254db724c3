"""From a chemical analysis to how the material slows and absorbs neutrons."""

from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from bedjax.cl36 import elements

AVOGADRO = 6.02214e23
_AVOGADRO_BARN = 0.602214  # atoms per mole, times one barn in cm2
_HYDROGEN = elements.ELEMENTS.index("H")
_CHLORINE = elements.ELEMENTS.index("Cl")


class Medium(NamedTuple):
    """Neutron transport after Phillips et al. (2001). Cross-sections cm2/g, lengths g/cm2."""

    mean_mass: Array
    thermal_absorption: Array
    epithermal_loss: Array
    diffusion: Array
    escape: Array  # chance that a neutron is slowed to thermal energy without being absorbed
    thermal_length: Array
    epithermal_length: Array
    thermal_share: Array  # of the absorbed neutrons, the share that 35Cl takes
    epithermal_share: Array


def mass_fractions(chemistry: ArrayLike, xp: ModuleType = jnp) -> Array:
    """(..., 62) columns to (..., elements), in g/g of the bulk material."""
    return xp.asarray(chemistry) @ elements.FRACTIONS_PER_UNIT


def diffusion_coefficient(scattering: Any, mean_mass: Any) -> Any:
    return 1 / (3 * scattering * (1 - 2 / (3 * mean_mass)))


def medium(chemistry: ArrayLike, density: ArrayLike, xp: ModuleType = jnp) -> Medium:
    atoms = mass_fractions(chemistry, xp) * _AVOGADRO_BARN / elements.ATOMIC_MASS
    # Water counts by volume, not by mass: a convention of CHLOE that its successors keep.
    atoms = atoms / xp.where(xp.arange(atoms.shape[-1]) == _HYDROGEN, density, 1.0)

    mean_mass = atoms @ elements.ATOMIC_MASS / atoms.sum(-1)
    scattering = atoms @ elements.SCATTERING
    absorption = atoms @ elements.THERMAL_ABSORPTION
    resonance = atoms @ elements.RESONANCE_INTEGRAL
    slowing = atoms @ (elements.ENERGY_LOSS * elements.SCATTERING)
    loss = slowing / scattering * (resonance + scattering)
    diffusion = diffusion_coefficient(scattering, mean_mass)
    chlorine = atoms[..., _CHLORINE]
    return Medium(
        mean_mass=mean_mass,
        thermal_absorption=absorption,
        epithermal_loss=loss,
        diffusion=diffusion,
        escape=xp.exp(-resonance / slowing),
        thermal_length=xp.sqrt(diffusion / absorption),
        epithermal_length=1 / xp.sqrt(3 * scattering * loss),
        thermal_share=chlorine * elements.THERMAL_ABSORPTION[_CHLORINE] / absorption,
        epithermal_share=chlorine * elements.RESONANCE_INTEGRAL[_CHLORINE] / resonance,
    )
