"""Sends one message through apprise."""

import logging
from collections.abc import Mapping
from enum import StrEnum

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
    try:
        if not sender.add(url):
            return Failure.BAD_URL
        delivered = bool(sender.notify(message.body, message.title, kind, body_format=apprise.NotifyFormat.TEXT))
    except Exception:  # It has over a hundred plugins, and no fault in one may end the watching of alarms.
        delivered = False
    return None if delivered else Failure.NOT_DELIVERED
