"""The choice of device and of batch, with stand-ins for the cards."""

from types import SimpleNamespace

import pytest

from bedjax.backend import chain_groups, device
from bedjax.errors import InputError
from bedjax.pool import worker_places
from bedjax.workflows.calibration import _block_starts, _blocks


def card(memory=80e9):
    return SimpleNamespace(platform="gpu", memory_stats=lambda: {"bytes_limit": memory})


def platforms(*arguments):
    return [each.platform for each in device.devices_for(*arguments)]


def test_a_card_comes_first_only_if_it_is_named_or_the_job_is_wide(monkeypatch):
    monkeypatch.setattr(device, "_gpus", lambda: [card(), card()])
    assert platforms(None, False) == ["cpu", "gpu"]
    assert platforms(None, True) == ["gpu", "cpu"]
    assert platforms("cuda", False) == ["gpu"]
    monkeypatch.setattr(device, "_gpus", list)
    assert platforms(None, True) == ["cpu"]
    with pytest.raises(InputError, match="no GPU"):
        platforms("cuda")


def test_naming_the_cpu_does_not_look_for_a_card(monkeypatch):
    monkeypatch.setattr(device, "_gpus", pytest.fail)
    assert platforms("cpu", True) == ["cpu"]


def test_what_is_wide_depends_on_the_cores(monkeypatch):
    monkeypatch.setattr(chain_groups, "available_cores", lambda: 2)
    assert not chain_groups.fit_suits_gpu(None, 400)
    assert chain_groups.fit_suits_gpu(None, 2000) and chain_groups.fit_suits_gpu(64, 400)
    assert chain_groups.calibration_suits_gpu(200, None)
    assert not chain_groups.calibration_suits_gpu(200, 16)


def test_a_small_card_gets_fewer_chains():
    counts = [chain_groups.chains_for(card(memory), 4000, 1000) for memory in (1e15, 3e5, 0)]
    assert counts == [2048, 128, 4]


def test_blocks_of_replicates_cover_just_what_is_missing():
    assert _block_starts([0, 3, 4], 1) == [0, 3, 4]
    assert _block_starts([2, 3, 4, 5, 6, 20], 3) == [2, 5, 20]


def test_a_block_that_was_begun_keeps_its_replicates():
    cpu = SimpleNamespace(platform="cpu")
    assert _blocks(None, cpu, [1, 3, 4], [range(4)]) == [range(4), range(4, 5)]


def test_processes_are_dealt_among_the_cards_and_other_workers_get_none(monkeypatch):
    def dealt(workers, cores):
        monkeypatch.setattr("bedjax.pool.available_cores", lambda: cores)
        places = worker_places(workers, device.card_names())
        return "".join(place["CUDA_VISIBLE_DEVICES"] for place in places)

    monkeypatch.setattr(device, "_gpus", lambda: [card(), card()])
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,5")
    assert (dealt(3, 64), dealt(None, 64), dealt(None, 1)) == ("353", "35353535", "35")
    assert worker_places(3, []) == [{"JAX_PLATFORMS": "cpu"}] * 3
