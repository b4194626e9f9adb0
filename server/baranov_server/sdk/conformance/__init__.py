"""A check that any component of a model should pass. It is meant to be called from a test."""

from baranov_server.sdk.conformance.checks import ConformanceError, check

__all__ = ["ConformanceError", "check"]
