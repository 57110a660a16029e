"""Sends one message through apprise."""

import logging
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from twinrack.plant.sections.alarms import Notification

from .wording import Message

# Its lines can hold a URL, or what a server made of one.
for _name in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
    logging.getLogger(_name).propagate = False
    logging.getLogger(_name).addHandler(logging.NullHandler())


class Failure(StrEnum):
    NO_SECRET = "the secret that its url_secret names is not set"
    BAD_URL = "apprise does not understand its URL"
    NOT_DELIVERED = "its server could not be reached, or refused the message"
    PARTLY = "only some of the recipients in its URL could be reached"


def deliver(target: Notification, secrets: Mapping[str, str], message: Message) -> Failure | None:
    """It blocks."""
    url = target.url or secrets.get(target.url_secret or "")
    if url is None:
        return Failure.NO_SECRET
    # Not before, as it takes a second and tens of megabytes that most controllers never need.
    import apprise

    asset = apprise.AppriseAsset(app_id="twinrack", app_desc="twinrack", image_url_mask="", image_url_logo="")
    sender = apprise.Apprise(asset=asset)
    kind = apprise.NotifyType.FAILURE if message.urgent else apprise.NotifyType.INFO
    reached: list[object] = []
    try:
        if not sender.add(url):
            return Failure.BAD_URL
        for service in sender:
            _prepare(service, reached)
        delivered = bool(sender.notify(message.body, message.title, kind, body_format=apprise.NotifyFormat.TEXT))
    except Exception:  # It has over a hundred plugins, and no fault in one may end the watching of alarms.
        delivered = False
    return None if delivered else Failure.PARTLY if reached else Failure.NOT_DELIVERED


def _prepare(service: Any, reached: list[object]) -> None:
    """Apprise answers only whether all of a URL's recipients took a message, so note each one that does."""
    from apprise import OverflowMode

    # By default a message that is too long goes out as it is, to be refused at every try.
    if service.overflow_mode == OverflowMode.UPSTREAM:
        service.overflow_mode = OverflowMode.TRUNCATE
    # Its own second try leaves out those who have the message, which ours could not.
    if len(service) > 1:
        service.retry = max(service.retry, 1)
    mark = service.mark_delivered

    def note(key: object, per_message: bool = False) -> None:
        if not per_message:
            reached.append(key)
        mark(key, per_message)

    service.mark_delivered = note
