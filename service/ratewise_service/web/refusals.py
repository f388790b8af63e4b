"""How the HTTP port says no: a gRPC status code and a message, under a fitting HTTP status."""

from http import HTTPStatus

from grpc import StatusCode
from starlette.responses import JSONResponse

_STATUSES = {
    StatusCode.INVALID_ARGUMENT: HTTPStatus.BAD_REQUEST,
    StatusCode.UNAUTHENTICATED: HTTPStatus.UNAUTHORIZED,
    StatusCode.PERMISSION_DENIED: HTTPStatus.FORBIDDEN,
    StatusCode.NOT_FOUND: HTTPStatus.NOT_FOUND,
    StatusCode.UNIMPLEMENTED: HTTPStatus.NOT_FOUND,
    StatusCode.DEADLINE_EXCEEDED: HTTPStatus.REQUEST_TIMEOUT,
    StatusCode.ALREADY_EXISTS: HTTPStatus.CONFLICT,
    StatusCode.UNAVAILABLE: HTTPStatus.SERVICE_UNAVAILABLE,
    StatusCode.RESOURCE_EXHAUSTED: HTTPStatus.INSUFFICIENT_STORAGE,
}


class RefusalError(Exception):
    """A request that will not be served. Give `status` where HTTP has a more exact word."""

    def __init__(
        self,
        code: StatusCode,
        message: str,
        status: HTTPStatus | None = None,
        headers: dict[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self._code = code
        self._headers = headers
        self._status = status or _STATUSES.get(code, HTTPStatus.INTERNAL_SERVER_ERROR)

    def response(self) -> JSONResponse:
        # A message may quote the request, where JSON can spell half of a character.
        message = str(self).encode(errors="replace").decode()
        body = {"code": self._code.name, "message": message}
        return JSONResponse(body, self._status, self._headers)
