"""How the test bench refuses a request: an RFC 9457 document whose `detail` names the cause."""

import json
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from twinrack.errors import BadValue, NoSuchPoint, Refused, Unavailable

MAX_BODY = 4096
_STATUS: dict[type[Refused], HTTPStatus] = {
    NoSuchPoint: HTTPStatus.NOT_FOUND,
    Unavailable: HTTPStatus.CONFLICT,
    BadValue: HTTPStatus.UNPROCESSABLE_ENTITY,
}


def explain_refusals(app: FastAPI) -> None:
    app.add_middleware(_SmallJsonBodies)

    @app.exception_handler(Refused)
    async def refused(request: Request, error: Refused) -> Response:
        return _problem(_STATUS[type(error)], str(error))

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        return _problem(HTTPStatus.UNPROCESSABLE_ENTITY, "; ".join(faults))


def _problem(status: HTTPStatus, detail: str) -> Response:
    document = {"title": status.phrase, "status": status, "detail": detail}
    return Response(json.dumps(document), status, media_type="application/problem+json")


class _SmallJsonBodies:
    """Refuses a large body, and takes any other as JSON, since `curl -d` labels it as a form."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        body, more = b"", True
        while more:
            message = await receive()
            if message["type"] != "http.request":
                return
            body, more = body + message.get("body", b""), message.get("more_body", False)
            if len(body) > MAX_BODY:
                refusal = _problem(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"a body may have {MAX_BODY} bytes at most")
                await refusal(scope, receive, send)
                return
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        headers = [header for header in scope["headers"] if header[0] != b"content-type"]
        await self._app({**scope, "headers": [*headers, (b"content-type", b"application/json")]}, replay, send)
