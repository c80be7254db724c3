"""A fault's stored fit as each of its scarps sees it, for code that reads the fit of one scarp."""

import numpy as np
import xarray as xr

from bedjax.site.fault import FOLLOWING, scarps_of
from bedjax.site.site import Site
from bedjax.site.site_record import site_to_json

ALONE = "alone_{}"  # a group of posterior.nc, by the number of the scarp
BY_SCARP = "_by_scarp"  # ends the name of a variable that each scarp has its own of
_RENAMED = {"scarp_slip_since": "slip_since", "scarp_event_slip": "event_slip"}


def _at_scarp(group: xr.Dataset, number: int, specimens: slice) -> xr.Dataset:
    group = group.isel(scarp=number, specimen=specimens, missing_dims="ignore", drop=True)
    names = (str(name) for name in group.data_vars)
    own = {name: _RENAMED.get(name, name.removesuffix(BY_SCARP)) for name in names}
    own = {name: plain for name, plain in own.items() if plain != name}
    unused = [*own.values(), *(() if number else FOLLOWING)]
    return group.drop_vars(unused, errors="ignore").rename(own)


def scarp_views(tree: xr.DataTree, site: Site) -> list[tuple[Site, xr.DataTree]]:
    """For each scarp, a tree with its slips, parameters and samples in place of the fault's.

    The reference's keeps the whole fault as its site. A single scarp's is the tree itself.
    """
    if "scarp" not in tree["posterior"].dims:
        return [(site, tree)]
    scarps, views = [site, *scarps_of(site)[1:]], []
    ends = np.cumsum([0, *(len(scarp.samples.names) for scarp in scarps)])
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    for number, scarp in enumerate(scarps):
        specimens = slice(ends[number], ends[number + 1])
        view = xr.DataTree.from_dict(
            {name: _at_scarp(group, number, specimens) for name, group in groups.items()}
        )
        view.attrs = tree.attrs | ({"site": site_to_json(scarp)} if number else {})
        views.append((scarp, view))
    return views
