"""What the REST tests share."""

import socket
from urllib.parse import urlsplit

from twinrack import Client

PASSWORD = "correct horse battery"


def problem(response, status):
    """The problem document, once it is seen to be a well-formed one of this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert document["status"] == status
    assert document["title"]
    assert ("outcome" in document) == (response.request.method != "GET")
    return document


def token_of(http):
    return http.headers["Authorization"].removeprefix("Bearer ")


def client_as(controller, http):
    return Client(controller.endpoints["api"], token=token_of(http))


def raw_connection(controller):
    address = urlsplit(controller.endpoints["api"])
    return socket.create_connection((address.hostname, address.port), timeout=10)


def raw_request(controller, method, path, body=""):
    return (
        f"{method} /api/v1{path} HTTP/1.1\r\nHost: twinrack\r\nAuthorization: Bearer {token_of(controller.api)}\r\n"
        f"Content-Length: {len(body)}\r\n\r\n{body}"
    ).encode()


def first(changes, **wanted):
    """The next change of a `watch` that has these attributes."""
    return next(c for c in changes if all(getattr(c, name, None) == value for name, value in wanted.items()))
