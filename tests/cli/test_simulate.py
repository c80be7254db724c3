import csv
import io
from dataclasses import replace

import numpy as np
import pytest

import bedjax
from bedjax.observations.profile.forward import central_physics
from tests.cl36.limestone import AGES, SLIPS, made_up_site
from tests.cl36.ray_tracing import traced_concentrations

SITE = made_up_site()


@pytest.fixture
def simulate(tmp_path, bedjax_command):
    bedjax.write_site(SITE, tmp_path / "site")

    def run(history, *options):
        if history is not None:
            (tmp_path / "history.csv").write_text(history)
            options = ("--history", tmp_path / "history.csv", *options)
        return bedjax_command("simulate", tmp_path / "site", *options)

    return run


def history_text(ages=AGES, slips=SLIPS, header="age,slip_cm"):
    return "\n".join([header, *(f"{age},{slip}" for age, slip in zip(ages, slips, strict=True))])


def column(text, name="cl36"):
    return np.array([row[name] for row in csv.DictReader(io.StringIO(text))], float)


def test_concentrations_come_in_file_order_at_the_values_set(simulate):
    status, out, err = simulate(history_text(), "--set", "psi_sp=55")
    assert status == 0 and "slips add up" not in err
    physics = central_physics(SITE)._replace(psi_sp=55.0)
    np.testing.assert_array_equal(column(out, "height_cm"), SITE.samples.height)
    np.testing.assert_allclose(column(out), traced_concentrations(SITE, physics, AGES, SLIPS), 1e-3)


def test_the_order_and_units_of_a_history_do_not_matter(simulate):
    other = history_text(AGES[::-1] / 1000, SLIPS[::-1] / 100, "Age (ka),Slip (m)")
    np.testing.assert_allclose(column(simulate(other)[1]), column(simulate(history_text())[1]))


def test_pre_exposure_starts_the_clock_on_a_scarp_that_partly_stood(simulate):
    ages, slips = AGES[4:], SLIPS[4:]
    status, out, err = simulate(history_text(ages, slips), "--pre-exposure", 2500)
    assert status == 0 and "slips add up" not in err
    traced = traced_concentrations(SITE, central_physics(SITE), ages, slips, ages[0] + 2500)
    np.testing.assert_allclose(column(out), traced, rtol=1e-3)
    assert "add up to 500 cm of the scarp's 900 cm" in simulate(history_text(ages, slips))[2]


def test_a_pre_exposure_says_when_36cl_is_inherited_before_it(simulate):
    options = history_text(AGES[4:], SLIPS[4:]), "--pre-exposure", 2500
    assert "also inherit 36Cl from steady slip" in simulate(*options, "--set", "inheritance=on")[2]
    assert "inherit" not in simulate(*options, "--set", "inheritance=false")[2]


def test_a_faults_history_gives_each_scarp_its_slips(simulate, bedjax_command, tmp_path):
    other = replace(SITE, samples=SITE.samples._replace(cl36=1.1 * SITE.samples.cl36 + 7))
    bedjax.write_site(other, tmp_path / "other")
    (tmp_path / "fault.toml").write_text('scarps = ["site", "other"]')
    both = [f"{one},{two}" for one, two in zip(SLIPS, SLIPS[::-1], strict=True)]
    (tmp_path / "both.csv").write_text(history_text(AGES, both, "age,slip_cm,Slip 2 (cm)"))
    options = "--history", tmp_path / "both.csv", "--save-history", tmp_path / "used.csv"
    status, out, _ = bedjax_command("simulate", tmp_path / "fault.toml", *options)
    alone = [column(simulate(history_text(AGES, it))[1]) for it in (SLIPS, SLIPS[::-1])]
    assert status == 0
    np.testing.assert_allclose(column(out), np.ravel(alone), 1e-6)
    np.testing.assert_allclose(
        column((tmp_path / "used.csv").read_text(), "slip_2_cm"), SLIPS[::-1]
    )


@pytest.mark.slow
def test_a_prior_draw_follows_its_seed_and_can_be_saved(simulate, tmp_path):
    status, out, _ = simulate(None, "--seed", 3, "--save-history", tmp_path / "drawn.csv")
    assert status == 0 and (column(out) > 0).all()
    assert simulate(None, "--seed", 3)[1] == out != simulate(None, "--seed", 4)[1]
    slip_since = np.cumsum(column((tmp_path / "drawn.csv").read_text(), "slip_cm")[::-1])
    assert np.isclose(slip_since, 900).any()


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        ("age,slip_cm\n900,50\n-4000,80", (), "row 3, column 'age': is negative"),
        ("age,slip_cm\n900,-50", (), "row 2, column 'slip_cm': is negative"),
        ("age,slip_cm\n900,", (), "has no value"),
        ("year,slip_cm\n1349,50", (), "no column named 'age'"),
        ("age,slip_cm\n45000,900", (), "Raise start_age"),
        ("age,slip_cm\n900,900", ("--pre-exposure", -5), "0 or more"),
        ("age,slip_cm\n900,900", ("--pre-exposure", "nan"), "0 or more"),
        (None, ("--pre-exposure", 100), "Give the history too"),
        (None, ("--history", "absent.csv"), "absent.csv"),
    ],
)
def test_bad_input_gets_one_message(simulate, history, options, message):
    status, out, err = simulate(history, *options)
    assert (status, out, err.count("Error:")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("ages", "slips"), [([900, 100], [50]), ([900], None), ([np.nan], [50]), ([-900], [50])]
)
def test_the_function_checks_its_history(ages, slips):
    with pytest.raises(bedjax.InputError):
        bedjax.simulate(SITE, ages, slips)
