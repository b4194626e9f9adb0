"""Which sections observe a catch, and of which fishery."""

from baranov_server.sdk import Observation
from baranov_server.spec.sections import Spec


def catch_sections(spec: Spec) -> dict[str, str]:
    """The name of the fishery, by the key of each section that gives a catch."""
    return {
        key: _fishery(spec, key, component)
        for key, component in spec.observations.items()
        if type(component).rough_catch is not Observation.rough_catch
    }


def _fishery(spec: Spec, key: str, component: Observation) -> str:
    names = list(spec.fishery)
    usual = names[0] if len(names) == 1 else key.partition(".")[2]
    return getattr(component, "fishery", None) or usual
