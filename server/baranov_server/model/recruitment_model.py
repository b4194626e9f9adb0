"""A stock-recruit curve fitted to the output of a run, as a small model of its own."""

from dataclasses import replace

from baranov_server.model.model import Model
from baranov_server.model.run import Run
from baranov_server.model.section import Section
from baranov_server.sdk import Cohorts

_KEPT = ("years", "ages", "population", "natural_mortality", "fishery")


class RecruitmentModel(Model):
    """The section `[curve.NAME]` stands as the recruitment, and the cohorts are taken as known."""

    def __init__(self, source: Model, name: str, cohorts: Cohorts) -> None:
        self._cohorts, spec, prefix = cohorts, source.inputs.spec, f"curve.{name}."
        settings = {
            key.replace(prefix, "recruitment.", 1): setting
            for key, setting in spec.get("parameters", {}).items()
            if key.startswith(prefix)
        }
        own = {key: spec[key] for key in _KEPT if key in spec}
        own |= {"recruitment": spec["curve"][name], "parameters": settings}
        super().__init__(replace(source.inputs, spec=own, notes=()), source.registry)

    def _steps(self) -> list[str]:
        return ["recruitment"]

    def _state(self, name: str, run: Run) -> None:
        self.spec.recruitment.state(Section(name, self.context, run), self._cohorts)

    def cohorts(self, run: Run) -> Cohorts:
        return self._cohorts
