"""The evidence that a site states besides its samples, and the order in which it is added."""

import pkgutil
from importlib import import_module

from bedjax import observations
from bedjax.history.parameters import scarp_prefix
from bedjax.observations.at_scarp import at_scarp
from bedjax.observations.base import Observation, Stated
from bedjax.site.fault import scarps_of
from bedjax.site.site import Site


def stated_observations(site: Site) -> dict[str, Stated]:
    """Ask every kind of observation what the site has of it."""
    for module in pkgutil.iter_modules(observations.__path__):
        import_module(f"{observations.__name__}.{module.name}")
    kinds = sorted(Observation.__subclasses__(), key=lambda kind: kind.__name__)
    return {
        f"{scarp_prefix(number)}{kind.__name__}_{index}": stated._replace(
            observation=at_scarp(stated.observation, number)
        )
        for kind in kinds
        for number, scarp in enumerate(scarps_of(site) if kind.is_local else [site])
        for index, stated in enumerate(kind.stated_in(scarp))
    }


def sources(site: Site) -> list[tuple[str, list[str]]]:
    """Labels, each with its observations' names: all small ones together, then each record."""
    stated = stated_observations(site)
    small = {name: it.label for name, it in stated.items() if not it.is_separate}
    together = [(", ".join(dict.fromkeys(small.values())), list(small))] if small else []
    return together + [(it.label, [name]) for name, it in stated.items() if it.is_separate]


def source_names(site: Site) -> list[str]:
    return [label for label, _ in sources(site)]
