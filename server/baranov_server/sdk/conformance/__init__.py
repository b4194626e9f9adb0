"""A check that any component of a model should pass. It is meant to be called from a test."""

from baranov_server.sdk.conformance.checks import check, check_model
from baranov_server.sdk.conformance.error import ConformanceError

__all__ = ["ConformanceError", "check", "check_model"]
