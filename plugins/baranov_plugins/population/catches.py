"""Which catch data belong to which fishery."""

from collections.abc import Mapping

import numpy as np

from baranov_plugins.observation.fleet import CatchData
from baranov_plugins.population.reporting import some_years
from baranov_server.sdk import Floats, Observations, Parts, Scope


def catches_by_fishery(scope: Scope, parts: Parts) -> dict[str, list[Observations]]:
    """The catch data of each fishery, by its name.

    A catch that names no fishery, as a plugin's may not, counts for each.
    """
    catches: dict[str, list[Observations]] = {name: [] for name in parts.fisheries}
    for component in parts.observations:
        if (observed := component.rough_catch(scope.of(component))) is None:
            continue
        names = list(catches)
        if isinstance(component, CatchData):
            names = [component.fishery_name(scope.of(component), names)]
        for name in names:
            catches[name].append(observed)
    return catches


def warn_of_unseen_fishing(scope: Scope, parts: Parts, fishing: Mapping[str, Floats]) -> None:
    """Warn of a fishery that has an F before or after its catch data, while another has data.

    A fishery whose data start later or end sooner than another's may not have been fishing.
    """
    spans = {}
    for name, catches in catches_by_fishery(scope, parts).items():
        years = [year for one in catches for year in one.years[np.isfinite(one.values).any(axis=1)]]
        if years:
            spans[name] = (scope.years >= min(years)) & (scope.years <= max(years))
    for name, span in spans.items():
        unseen = np.any(list(spans.values()), axis=0) & ~span & fishing[name].any(axis=1)
        if unseen.any():
            scope.of(parts.fisheries[name]).warn(
                f"it has an F but no catch data in {some_years(scope.years[unseen])}. "
                "If it did not fish then, set its `years`."
            )
