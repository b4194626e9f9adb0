"""What a job has found so far, in a form that can travel to other workers and be stored."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from baranov_server.analyses.fit import Fit, Start, first_point
from baranov_server.analyses.outcome import Outcome
from baranov_server.engine.estimation import Estimate
from baranov_server.engine.laplace import Laplace
from baranov_server.engine.verdict import Verdict
from baranov_server.model.advice_spec import ADVICE_SECTIONS, fitted_part
from baranov_server.model.inputs import Inputs
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.model.runs import BASE
from baranov_server.sdk import Floats

Value = TypeVar("Value")


@dataclass(frozen=True)
class Fitted:
    """A fit without its tape. A worker rebuilds the model once, and keeps it between tasks."""

    inputs: Inputs
    names: list[str]
    effects: Floats
    """The estimates of the fixed effects, then of the random ones."""
    covariance: Floats
    verdict: Verdict
    run: str = BASE
    weight: float = 1.0
    draws: Floats | None = None
    """From the posterior: chain by draw by effect."""
    divergent: Floats | None = None

    @classmethod
    def of(cls, fit: Fit, **more: Any) -> "Fitted":
        estimate = fit.estimate
        effects = np.concatenate([estimate.point.fixed, estimate.point.random])
        fitted = cls(
            fit.model.inputs,
            fit.model.unknowns,
            effects,
            estimate.covariance,
            estimate.verdict,
            **more,
        )
        vars(fitted).update(model=fit.model, fit=fit)
        return fitted

    def __getstate__(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    @property
    def fixed(self) -> Floats:
        return self.effects[: len(self.covariance)]

    @property
    def random(self) -> Floats:
        return self.effects[len(self.covariance) :]

    @property
    def start(self) -> Start:
        return Start(dict(zip(self.names, self.effects.tolist(), strict=True)))

    def cached(self, name: str, make: Callable[[], Value]) -> Value:
        """Something that the tasks on one worker can share. It does not travel."""
        kept = vars(self).setdefault("kept", {})
        if name not in kept:
            kept[name] = make()
        return kept[name]  # type: ignore[no-any-return]

    @cached_property
    def model(self) -> Model:
        return Model(self.inputs, installed())

    @cached_property
    def fit(self) -> Fit:
        laplace = Laplace(self.model.record())
        point = first_point(self.model, laplace, self.fixed, self.random)
        return Fit(self.model, laplace, Estimate(point, self.covariance, self.verdict))


@dataclass(frozen=True)
class Study:
    asked: Inputs
    """As the user gave them, before any run was taken or any weight tuned."""
    members: tuple[Fitted, ...]
    """One, or the runs of an ensemble."""
    outcome: Outcome
    seed: int

    @property
    def base(self) -> Fitted:
        return self.members[0]

    def adding(self, *arguments: Any, **figures: Any) -> "Study":
        return replace(self, outcome=self.outcome.adding(*arguments, **figures))

    def rng(self, *purpose: int | str) -> np.random.Generator:
        """Random numbers that depend on the seed and the purpose, and never on the worker."""
        words = [
            part if isinstance(part, int) else int.from_bytes(part.encode()) for part in purpose
        ]
        return np.random.default_rng([self.seed, *words])


_ARRAYS = ("names", "effects", "covariance", "draws", "divergent")


def state_of(study: Study) -> dict[str, Any]:
    """The arrays that are stored with a job. Later releases must go on reading them."""
    members = [
        {
            "run": one.run,
            "weight": one.weight,
            "spec": fitted_part(one.inputs.spec),
            "verdict": asdict(one.verdict),
        }
        for one in study.members
    ]
    about = {
        "packages": study.outcome.provenance.packages,
        "asked": fitted_part(study.asked.spec),
        "members": members,
    }
    arrays = {
        f"{name}_{k}": np.asarray(value)
        for k, member in enumerate(study.members)
        for name in _ARRAYS
        if (value := getattr(member, name)) is not None
    }
    return {"about": json.dumps(about, default=str), **arrays}


@dataclass(frozen=True)
class Stored:
    """The state of the job that a new one builds on."""

    packages: dict[str, str]
    members: tuple[Fitted, ...]
    same_model: bool
    """Whether the new job asks for the model that was fitted, apart from its advice."""

    @classmethod
    def read(cls, state: Mapping[str, Any], asked: Inputs) -> "Stored":
        about = json.loads(str(state["about"]))
        advice = {key: value for key, value in asked.spec.items() if key in ADVICE_SECTIONS}
        members = []
        for k, member in enumerate(about["members"]):
            settings = {
                k: v for k, v in asked.spec.get("parameters", {}).items() if k.startswith("curve.")
            }
            spec = member["spec"] | advice | {"parameters": member["spec"]["parameters"] | settings}
            arrays: dict[str, Any] = {name: state.get(f"{name}_{k}") for name in _ARRAYS}
            arrays["names"] = arrays["names"].tolist()
            judged: dict[str, Any] = {
                k: tuple(v) if isinstance(v, list) else v for k, v in member["verdict"].items()
            }
            verdict = Verdict(**judged)
            members.append(
                Fitted(
                    replace(asked, spec=spec),
                    verdict=verdict,
                    run=member["run"],
                    weight=member["weight"],
                    **arrays,
                )
            )
        same = about["asked"] == json.loads(json.dumps(fitted_part(asked.spec), default=str))
        return cls(about["packages"], tuple(members), same)
