"""The limit on a request's body."""

from http import HTTPStatus

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from twinrack.errors import Refused

from .problems import problem

MAX_BODY = 64 * 1024
_FORM = "application/x-www-form-urlencoded"


class SmallBodies:
    """Refuses a large body as soon as it is known to be one. Takes a form as JSON, since `curl -d` labels it so."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers = MutableHeaders(scope=scope)
        body, size, more = b"", int(headers.get("content-length", 0)), True
        while more and size <= MAX_BODY:
            message = await receive()
            if message["type"] != "http.request":
                return
            body, more = body + message.get("body", b""), message.get("more_body", False)
            size = len(body)
        if size > MAX_BODY:
            refusal = Refused(f"the body is too large: it may have {MAX_BODY} bytes at most")
            await problem(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, refusal, scope["method"])(scope, receive, send)
            return
        if body and headers.get("content-type", _FORM) == _FORM:
            headers["content-type"] = "application/json"
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, replay, send)
