"""Calls that need no `connect`. They share one connection, made on first use."""

import functools
from typing import Any

from baranov.client import ModelLike, Source, connect
from baranov.result import Check, Result

_client = functools.cache(connect)


def fit(source: Source, **options: Any) -> Result:
    """Fit a model, on BARANOV_SERVER if that is set and otherwise on a private server."""
    return _client().fit(source, **options)


def check(model: ModelLike) -> Check:
    """Build a model without fitting it."""
    return _client().check(model)
