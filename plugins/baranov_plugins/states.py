"""Random effects that groups of ages share, in some of the years: the states of F and of fields."""

import autograd.numpy as np
import numpy

from baranov_server.sdk import POSITIVE, Array, Floats, Grouping, Groups, Mask, Scope, Span


def age_states(scope: Scope, ages: Span, states: Groups) -> Grouping:
    """The state of each of the model's ages, or -1."""
    within = scope.ages_in(ages)
    return scope.age_groups(states, scope.ages[within]).placed(within)


def start_of_states(by_age: Floats, states: Grouping) -> Floats:
    """The mean over each state's ages: year by state."""
    members = [states.index == k for k in range(len(states.labels))]
    return numpy.column_stack([by_age[:, ages].mean(axis=1) for ages in members])


def sd_of_states(scope: Scope, groups: Groups, states: Grouping, start: float) -> Array:
    """A standard deviation for each state, from groups of ages."""
    within = states.index >= 0
    sds, state_of = scope.age_groups(groups, scope.ages[within]), states.index[within]
    index = sds.index[Grouping(state_of, states.labels).first]
    if (split := index[state_of] != sds.index).any():
        label = states.labels[state_of[split][0]] or "all ages"
        message = f"{label} is one group of `states`, and cannot be split between two groups here"
        raise scope.error(message, "sd_groups")
    return scope.parameter("sd", start, POSITIVE, by=Grouping(index, sds.labels))


def spread(values: Array, rows: Mask, states: Grouping) -> Array:
    """From some years by state to every year by age, with exact zeros elsewhere."""
    padded = np.concatenate([np.ravel(values), np.zeros(1)])
    index = (numpy.cumsum(rows) - 1)[:, None] * len(states.labels) + states.index
    return padded[numpy.where(rows[:, None] & (states.index >= 0), index, -1)]
