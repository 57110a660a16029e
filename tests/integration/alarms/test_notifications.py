import email
import email.policy
import json
import socket

import pytest
from aiosmtpd.controller import Controller as MailServer

from services.alarms.courier import deliver
from services.alarms.wording import Message
from tests.integration.alarms.panel import DOOR, HIGH
from tests.integration.harness.waiting import wait_for
from tests.integration.harness.web_server import serving_web
from twinrack.plant.sections.alarms import Notification

# A container cannot reach the servers that these tests have on the host's loopback.
pytestmark = pytest.mark.usefixtures("start_controller")


class Mailbox(list):
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def mail():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    mailbox = Mailbox()
    mailbox.url = f"mailto://127.0.0.1:{port}?from=rack@plant.example&to=boss@plant.example"
    server = MailServer(mailbox, hostname="127.0.0.1", port=port, server_hostname="localhost")
    server.start()
    yield mailbox
    server.stop()


@pytest.fixture
def web():
    with serving_web() as server:
        server.hook = f"json://127.0.0.1:{server.server_port}/hook"
        yield server


def titles(web):
    return [json.loads(body)["title"] for _, _, body in web.seen]


def test_a_refused_message_is_sent_again_and_an_unanswered_alarm_is_escalated_by_mail(panel, web, mail):
    panel.api.put("/secrets/hook", json={"value": web.hook.replace("//", "//rack:hush-hush@")}).raise_for_status()
    shift = {"name": "shift", "url_secret": "hook", "zones": ["General"], "escalate_to": "boss"}
    boss = {"name": "boss", "url": mail.url, "only_escalations": True}
    alarm = HIGH | {"message": "Tank <b>full</b>\nBcc: x@plant.example", "action": "Shut the inlet"}
    panel.define(alarm, notifications=[shift | {"escalate_after_ms": 1000}, boss])
    web.serve(status=500)
    panel.bench.set_input(3, 0, 950)
    wait_for(lambda: web.seen)
    web.serve({})
    wait_for(lambda: len(web.seen) > 1 and mail)
    assert "Action: Shut the inlet" in json.loads(web.seen[-1][2])["message"]
    (letter,) = mail
    assert (letter["Subject"], letter["Bcc"]) == ("Not acknowledged: Tank <b>full</b> Bcc: x@plant.example", None)
    assert (letter.get_content_type(), "Tank <b>full</b>" in letter.get_content()) == ("text/plain", True)
    assert "hush-hush" not in panel.controller.log() + panel.api.get("/config").text + panel.api.get("/events").text


def test_an_address_that_is_gone_raises_an_alarm_and_brings_the_others_no_second_message(panel, mail):
    panel.define(DOOR, notifications=[{"name": "team", "url": f"{mail.url},gone@plant.example", "zones": ["General"]}])
    panel.bench.set_input(1, 0, 1)
    assert "only some" in panel.wait_for("twinrack.notification_failing.team")["description"]
    assert [letter["To"] for letter in mail] == ["boss@plant.example"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Apprise imports modules that Python is giving up.
def test_a_message_is_cut_to_what_its_service_takes(web):
    chat = Notification(name="chat", url_secret="chat")
    url = f"rocket://web/hook@127.0.0.1:{web.server_port}/#plant"
    assert deliver(chat, {"chat": url}, Message("Alarm", "word " * 600, urgent=True)) is None
    assert 900 < len(json.loads(web.seen[0][2])["text"]) <= 1000


def test_a_thousand_alarms_at_once_are_all_listed_and_make_one_message(panel, web):
    shift = {"name": "shift", "url": web.hook, "zones": ["General"]}
    panel.define(*(DOOR | {"name": f"door.a{n}"} for n in range(1000)), notifications=[shift])
    panel.bench.set_input(1, 0, 1)
    wait_for(lambda: titles(web), ["Alarm: door.a0 (and 999 more)"])
    panel.wait_for("door.a999")


def test_a_test_message_says_whether_it_was_delivered(panel, web):
    targets = [{"name": "hook", "url": web.hook}, {"name": "unset", "url_secret": "none"}]
    panel.define(notifications=[target | {"only_escalations": True} for target in targets])

    def trial(name):
        return panel.api.post(f"/notifications/{name}/test", timeout=40)

    assert (trial("hook").status_code, titles(web)) == (200, ["Test from twinrack"])
    web.serve(status=403)
    assert "refused" in trial("hook").json()["detail"]
    assert ("secret" in trial("unset").json()["detail"], trial("other").status_code) == (True, 404)
