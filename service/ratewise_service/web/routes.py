"""What each path of the HTTP port answers."""

import asyncio
import json
from collections.abc import Callable
from http import HTTPStatus
from importlib import resources
from pathlib import PurePath
from typing import cast

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from grpc import StatusCode
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service.errors import ServiceError
from ratewise_service.reporting.run import Reply, Run
from ratewise_service.rpc.handlers import REQUEST_TYPES, Handlers
from ratewise_service.rpc.security import Security
from ratewise_service.rpc.turns import turn_to_answer, turn_to_read
from ratewise_service.web import guards
from ratewise_service.web.bodies import chunks_of, parse_body
from ratewise_service.web.openapi import RPC_PREFIX, describe_api
from ratewise_service.web.refusals import RefusalError
from ratewise_service.web.room import Room
from ratewise_service.web.summary import summarize

_METRICS_TYPE = "text/plain; version=0.0.4"
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}


def build_application(
    handlers: Handlers, security: Security, site: guards.Site, *, loopback: bool
) -> ASGIApp:
    """Return the ASGI application of a service that listens on loopback, or beyond it."""
    routes = _Routes(handlers, security, site)

    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        try:
            guards.require_known_host(request.headers, site, loopback=loopback)
            response = await routes.answer(request)
        except RefusalError as refusal:
            response = refusal.response()
        except ServiceError as error:
            response = RefusalError(error.code, str(error)).response()
        except asyncio.CancelledError:
            response = RefusalError(StatusCode.UNAVAILABLE, "the service is stopping").response()
        response.headers.update(guards.RESPONSE_HEADERS)
        await response(scope, receive, send)

    return application


class _Routes:
    def __init__(self, handlers: Handlers, security: Security, site: guards.Site) -> None:
        self._handlers = handlers
        self._site = site
        self._security = security
        self._assets = _load_assets()
        description = describe_api(needs_token=security.token is not None)
        self._assets["/openapi.json"] = json.dumps(description).encode(), "application/json"
        self._room = Room()

    async def answer(self, request: Request) -> Response:
        path = self._site.within(request.scope["path"])
        # These hold no data, and the page has to load before it can ask for the token.
        if path in self._assets:
            _require_method(request, "GET", "HEAD")
            content, media_type = self._assets[path]
            return Response(content, media_type=media_type)
        guards.require_own_origin(request.headers, self._site)
        guards.require_token(request.headers, self._security)
        if path == "/metrics":
            _require_method(request, "GET", "HEAD")
            metrics = await run_in_threadpool(self._handlers.metrics.render)
            return Response(metrics, media_type=_METRICS_TYPE)
        respond = self._json_route(path)
        _require_method(request, "POST")
        async with self._room.received(chunks_of(request)) as body:
            return await run_in_threadpool(_in_turn, respond, body)

    def _json_route(self, path: str) -> Callable[[bytearray], Response]:
        if path == "/dashboard/summary":
            return self._summary
        method = path.removeprefix(RPC_PREFIX)
        if method in REQUEST_TYPES:
            return lambda body: self._call(method, body)
        raise RefusalError(
            StatusCode.UNIMPLEMENTED,
            f"nothing is served at this path. The RPCs are at {RPC_PREFIX}NAME, where NAME is one"
            f" of {', '.join(REQUEST_TYPES)}. /openapi.json describes them",
        )

    def _call(self, method: str, body: bytearray) -> Response:
        request = parse_body(body, REQUEST_TYPES[method])
        with turn_to_answer(request):
            return JSONResponse(MessageToDict(self._handlers.call(method, request)))

    def _summary(self, body: bytearray) -> Response:
        def call(request: Message, _: type[Reply]) -> Reply:
            method = type(request).__name__.removesuffix("Request")
            return cast(Reply, self._handlers.call(method, request))

        name = parse_body(body, rpc.GetExperimentRequest).experiment
        with turn_to_answer(rpc.GetHistoryRequest()):
            return JSONResponse(summarize(call, Run.read(call, name)))


def _in_turn(respond: Callable[[bytearray], Response], body: bytearray) -> Response:
    with turn_to_read(len(body)):
        return respond(body)


def _require_method(request: Request, *allowed: str) -> None:
    if request.method not in allowed:
        raise RefusalError(
            StatusCode.UNIMPLEMENTED,
            f"this path takes {' or '.join(allowed)}, not {request.method}",
            HTTPStatus.METHOD_NOT_ALLOWED,
            {"Allow": ", ".join(allowed)},
        )


def _load_assets() -> dict[str, tuple[bytes, str]]:
    """Read the page's files once, so that no path from a request ever reaches the file system."""
    static = resources.files("ratewise_service.web") / "static"
    assets = {
        f"{prefix}/{file.name}": (file.read_bytes(), _MEDIA_TYPES[suffix])
        for prefix, folder in (("/static", static), ("/static/vendor", static / "vendor"))
        for file in folder.iterdir()
        if (suffix := PurePath(file.name).suffix) in _MEDIA_TYPES
    }
    assets["/"] = assets.pop("/static/index.html")
    return assets
