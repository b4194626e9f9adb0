"""Refusing a call, with rich error details."""

from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from baranov.v1 import model_pb2
from baranov_server.jobs.failures import failure_message
from baranov_server.jobs.messages import Failed

# Clients drop trailers much larger than 8 kB, and the status with them.
_MOST_MESSAGE_BYTES, _MOST_DETAIL_BYTES = 500, 1500
_CODES = {
    "INPUT": grpc.StatusCode.INVALID_ARGUMENT,
    "PLUGIN": grpc.StatusCode.FAILED_PRECONDITION,
    "LIMIT": grpc.StatusCode.RESOURCE_EXHAUSTED,
}


class RefusalError(Exception):
    """Raised to refuse a call with a gRPC status.

    `reason` is a constant that programs can test, such as JOB_NOT_FOUND.
    """

    def __init__(
        self,
        code: grpc.StatusCode,
        reason: str,
        message: str,
        failure: model_pb2.Failure | None = None,
    ) -> None:
        super().__init__(message)
        self.code, self.reason, self.failure = code, reason, failure or model_pb2.Failure()

    @classmethod
    def of(cls, failed: Failed) -> "RefusalError":
        code = _CODES.get(failed.kind, grpc.StatusCode.INTERNAL)
        failure = failure_message(failed)
        return cls(code, failed.kind, failure.message, failure)

    def abort(self, context: Any) -> None:
        shortened = str(self).encode(errors="replace")[:_MOST_MESSAGE_BYTES]
        failure, message = self.failure, shortened.decode(errors="ignore")
        failure.message = message
        while failure.ByteSize() > _MOST_DETAIL_BYTES and failure.problems:
            del failure.problems[-1]
        status = status_pb2.Status(code=self.code.value[0], message=message)
        status.details.add().Pack(error_details_pb2.ErrorInfo(reason=self.reason, domain="baranov"))
        status.details.add().Pack(failure)
        context.set_trailing_metadata([("grpc-status-details-bin", status.SerializeToString())])
        context.abort(self.code, message)
