"""Which moves a history gets, and how often each is tried."""

from typing import Any

from bedjax.history.moves import (
    elastic_events,
    elastic_regimes,
    events,
    further,
    past,
    regimes,
    scalars,
    warps,
)
from bedjax.history.moves.common import Move, Stage
from bedjax.history.parameters import LAW, MEAN_SLIP, scarp_prefix
from bedjax.history.prior import HistoryPrior


def _held_at(size: float) -> dict[str, Any]:
    return {"size": size, "acceptance": 0.0, "largest": size}


def history_moves(prior: HistoryPrior) -> dict[str, Move]:
    """Return the moves by name. Their numbers of tries give the most effective draws a second.

    A GPU has its own numbers, since a small move takes it nearly as long as a large one.
    """
    tries = prior.events.pick
    moves = {
        "shift_age": Move(Stage.SPLICES, events.shift_age, tries(12, 5), 0.3, 0.4, 0.6),
        "shift_level": Move(Stage.SPLICES, events.shift_level, tries(6, 3), 0.3, 0.4, 0.6),
        "split_or_merge": Move(Stage.SPLICES, events.split_or_merge, tries(80, 16), is_lifted=True),
        "redraw_pair": Move(Stage.SPLICES, events.redraw_pair, tries(8, 3)),
        "scale_frequency": Move(Stage.REGIMES, regimes.scale_frequency, tries(14, 5), 2.0, 0.4),
        "shift_switch": Move(Stage.REGIMES, regimes.shift_switch, tries(4, 2), 0.2, 0.35, 0.5),
        "add_or_drop_switch": Move(
            Stage.REGIMES, regimes.add_or_drop_switch, tries(20, 8), is_lifted=True
        ),
        "births_or_deaths": Move(
            Stage.ELASTIC,
            elastic_events.births_or_deaths,
            tries(18, 13),
            **_held_at(0.05),
            is_lifted=True,
        ),
        "drag_switch": Move(
            Stage.ELASTIC, elastic_regimes.drag_switch, tries(4, 2), 0.1, 0.35, 0.4
        ),
        "warp_levels": Move(Stage.ELASTIC, warps.warp_levels, tries(3, 2), 0.1, 0.35, 0.5),
        "redraw_past": Move(Stage.ELASTIC, past.redraw_past, tries(8, 6), **_held_at(0.1)),
    }
    for name in prior.free(LAW):
        moves[name] = Move(Stage.REGIMES, scalars.rescale(name), tries(4, 2), 0.3)
    if prior.scalars[MEAN_SLIP].is_free:
        moves[MEAN_SLIP] = Move(Stage.ELASTIC, scalars.rescale(MEAN_SLIP), 1, 0.1)
        moves["rescale_past"] = Move(Stage.ELASTIC, past.rescale_past, 3, **_held_at(0.2))
    if prior.scalars["aperiodicity"].is_free:
        moves["aperiodicity"] = Move(Stage.REGIMES, scalars.rescale("aperiodicity"), 1, 0.3)
        moves["scale_scatter"] = Move(
            Stage.ELASTIC, elastic_regimes.scale_scatter, 1, 0.2, 0.35, 0.6
        )
    if {"mean_interval", "interval_shape"} <= set(moves) and prior.regime_law == "interval":
        moves["reshape_law"] = Move(Stage.REGIMES, scalars.reshape_law, 4, 0.5)
    if any(it.has_scatter for it in prior.further):
        moves["warp_reference"] = Move(Stage.ELASTIC, further.warp_reference, 4, 0.2, 0.3, 1.0)
    for number, scarp in enumerate(prior.further, 1):
        own = further.scarp_moves(number, scarp)
        moves |= {scarp_prefix(number) + name: move for name, move in own.items()}
    return moves
