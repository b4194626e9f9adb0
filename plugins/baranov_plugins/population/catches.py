"""Which catch data belong to which fishery."""

from baranov_plugins.observation.fleet import CatchData
from baranov_server.sdk import Observations, Parts, Scope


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
