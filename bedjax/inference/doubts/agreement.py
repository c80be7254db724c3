"""Whether a fault's scarps tell one story, from the joint fit and the short fit of each alone."""

from typing import NamedTuple

THRESHOLD = 3.0


class Window(NamedTuple):
    youngest_age: float
    oldest_age: float
    share: float
    others_share: float
    score: float


class Agreement(NamedTuple):
    name: str
    tension: float
    lost: float
    scatter: float
    windows: list[Window]

    def evidence(self) -> str:
        return "x"


def agreement(tree):
    return []


def odd_ones(found):
    return []


def disagreement_doubt(tree, site):
    return ""
