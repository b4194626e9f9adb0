"""Failures, as they travel to clients."""

from collections.abc import Iterable

from baranov.v1 import model_pb2
from baranov_server.jobs.messages import Failed
from baranov_server.problems import Problem

_MOST_PROBLEMS = 200


def problem_messages(problems: Iterable[Problem]) -> list[model_pb2.Problem]:
    return [_problem_message(problem) for problem in list(problems)[:_MOST_PROBLEMS]]


def _problem_message(problem: Problem) -> model_pb2.Problem:
    message, file, key = map(_text, (problem.message, problem.file, problem.key))
    return model_pb2.Problem(message=message, file=file, line=problem.line, key=key)


def failure_message(failed: Failed) -> model_pb2.Failure:
    return model_pb2.Failure(
        kind=model_pb2.FailureKind.Value(f"FAILURE_KIND_{failed.kind}"),
        message=_text(failed.message),
        problems=problem_messages(failed.problems),
    )


def _text(text: str) -> str:
    """The text, cut short enough for a stream to an R client and made valid UTF-8."""
    return text[:2000].encode(errors="replace").decode()
