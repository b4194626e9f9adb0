"""What every call passes through: authentication, errors as statuses, and the log.

Refusals are raised inside handlers, after the request has been read. An earlier answer would be
lost on an HTTP client such as R's curl.
"""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

import grpc

from baranov_server.jobs.database import DiskFullError
from baranov_server.jobs.messages import Failed
from baranov_server.problems import InputError
from baranov_server.service.refusals import RefusalError
from baranov_server.service.users import Users

_log = logging.getLogger(__name__)


def caller(users: Users, context: Any) -> str:
    scheme, _, token = dict(context.invocation_metadata()).get("authorization", "").partition(" ")
    user = users.identify(token.strip() if scheme.lower() == "bearer" else "")
    if user is None:
        message = (
            "This token is not known, or was revoked." if token else "This server needs a token."
        )
        raise RefusalError(grpc.StatusCode.UNAUTHENTICATED, "BAD_TOKEN", message)
    return user


class Gate(grpc.ServerInterceptor):
    def __init__(self, users: Users) -> None:
        self._users = users

    def intercept_service(self, continuation: Callable[..., Any], details: Any) -> Any:
        handler = continuation(details) or grpc.unary_unary_rpc_method_handler(_unknown)
        ends = handler.request_streaming, handler.response_streaming
        shape = "_".join("stream" if streaming else "unary" for streaming in ends)
        behaviour = getattr(handler, shape)

        def single(request: Any, context: Any) -> Any:
            with self._guarded(details.method, context):
                return behaviour(request, context)

        def streamed(request: Any, context: Any) -> Iterator[Any]:
            with self._guarded(details.method, context):
                yield from behaviour(request, context)

        return getattr(grpc, f"{shape}_rpc_method_handler")(
            streamed if handler.response_streaming else single,
            handler.request_deserializer,
            handler.response_serializer,
        )

    @contextlib.contextmanager
    def _guarded(self, method: str, context: Any) -> Iterator[None]:
        began, user, refusal = time.monotonic(), None, None
        try:
            user = caller(self._users, context)
            yield
        except RefusalError as error:
            refusal = error
        except InputError as error:
            refusal = RefusalError.of(Failed("INPUT", str(error), error.problems))
        except DiskFullError:
            message = "The server's disk is full, so nothing was changed. Tell its administrator."
            refusal = RefusalError(grpc.StatusCode.RESOURCE_EXHAUSTED, "DISK_FULL", message)
        except Exception:
            if context.code() is not None or not context.is_active():
                raise  # a library's handler has aborted, or the client has gone
            _log.exception("a call failed", extra={"method": method[:100]})
            refusal = RefusalError.of(
                Failed("INTERNAL", "A bug in the server. Its log has the details.")
            )
        fields = {"method": method.rpartition("/")[2][:100], "user": user}
        fields["status"] = refusal.code.name if refusal else "OK"
        _log.info("call", extra={**fields, "seconds": round(time.monotonic() - began, 3)})
        if refusal:
            refusal.abort(context)


def _unknown(request: bytes, context: Any) -> bytes:
    message = "This server has no such method. It may be older than the client."
    raise RefusalError(grpc.StatusCode.UNIMPLEMENTED, "UNKNOWN_METHOD", message)
