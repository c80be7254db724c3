import jax
import numpy as np
import pytest

from bedjax.cl36.chemistry import mass_fractions, medium
from bedjax.cl36.elements import ELEMENTS
from bedjax.cl36.rates import RATE_SETS
from bedjax.cl36.surface import EPITHERMAL, FAST, MUON, MUONS, NEUTRONS, THERMAL, surface_rates
from bedjax.observations.profile.forward import central_physics
from tests.cl36.limestone import analysis, made_up_site

SITE = made_up_site()
PHYSICS = central_physics(SITE)


def rates_of(chemistry, rate_set="modelscarp"):
    return surface_rates(chemistry, PHYSICS, RATE_SETS[rate_set].constants, xp=np)


def test_oxides_add_up_to_calcite():
    calcite = analysis(CaO=56.03, CO2=43.97, O_rock=7, O_water=7, Ca=400_000)
    fractions = dict(zip(ELEMENTS, np.asarray(mass_fractions(calcite)), strict=True))
    assert sum(fractions.values()) == pytest.approx(1)
    assert [fractions[k] for k in ("Ca", "C", "O")] == pytest.approx(
        [0.4004, 0.12, 0.4796], abs=1e-4
    )


def test_pure_calcite_makes_36cl_from_calcium_alone():
    rates = rates_of(np.tile(analysis(CaO=56.03, CO2=43.97, Ca=400_400), (6, 1)))
    assert rates.spallation == pytest.approx(48.8 * 0.4004)
    # Calcium holds 20 of calcite's 50 electrons.
    assert rates.muon == pytest.approx(190 * 0.4 * 0.969 * 0.864 * 0.045, rel=2e-4)
    assert not np.any(rates.thermal) and not np.any(rates.epithermal)
    assert not np.any(rates.radiogenic)


def test_each_thermal_term_solves_the_diffusion_equation_with_its_own_length():
    rates, rock = rates_of(SITE.samples.chemistry), jax.jit(medium)(SITE.samples.chemistry, 2.7)
    thermal = rates.thermal[NEUTRONS] / (rock.thermal_share * rock.thermal_absorption)
    slowed = rates.epithermal[NEUTRONS] / rock.epithermal_share * rock.escape / (1 - rock.escape)
    lengths = {
        FAST: PHYSICS.lambda_sp,
        EPITHERMAL: rock.epithermal_length,
        THERMAL: rock.thermal_length,
    }
    for term, length in lengths.items():
        lost = thermal[term] * (rock.thermal_absorption - rock.diffusion / length**2)
        np.testing.assert_allclose(lost, slowed[term], atol=1e-9)

    # Far below the surface, the neutrons of each source follow that source.
    for path in rates.thermal, rates.epithermal:
        assert (path[MUONS, MUON] > 0).all() and (path[NEUTRONS, FAST] > 0).all()
        assert not path[MUONS, FAST].any() and not path[NEUTRONS, MUON].any()


def test_a_rate_set_changes_its_own_paths():
    potash = np.tile(analysis(K2O=12, SiO2=88, Cl=50), (6, 1))
    old, new = rates_of(potash), rates_of(potash, "marrero-2016-lsdn")
    assert new.spallation == pytest.approx(old.spallation * 155 / 162)
    assert new.muon == pytest.approx(old.muon * 0.058 / 0.035)
    np.testing.assert_allclose(new.thermal[NEUTRONS], old.thermal[NEUTRONS] * 759 / 626)
    np.testing.assert_allclose(new.thermal[MUONS], old.thermal[MUONS])
