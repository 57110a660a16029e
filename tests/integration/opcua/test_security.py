import socket
import struct
from urllib.parse import urlsplit

import pytest

from tests.integration.harness.waiting import stays, wait_for
from tests.integration.opcua.node_opcua import Refusal, plant

COIL = plant("Modules/0/coils/0")
POLICIES = ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
VERA = {"username": "vera", "password": "ü" * 200}


@pytest.fixture
def vera(controller):
    controller.api.post("/users", json=VERA | {"role": "viewer"}).raise_for_status()
    yield VERA
    controller.api.delete("/users/vera")


def trust_the_one_rejected(controller):
    (listed,) = controller.api.get("/opcua/certificates").json()
    assert (listed["trusted"], listed["application_uri"].endswith(":first")) == (False, True)
    assert controller.api.post(f"/opcua/certificates/{listed['fingerprint']}/trust").json()["trusted"]
    return listed["fingerprint"]


def test_a_certificate_is_rejected_until_it_is_trusted_and_again_once_removed(controller, connect):
    with pytest.raises(Refusal, match=r"BadSecurityChecksFailed|rejected by server"):
        connect(policy=POLICIES[0])
    fingerprint = trust_the_one_rejected(controller)
    for policy in POLICIES:
        client = connect(policy=policy)
        assert client.write(COIL, "Boolean", True) == "Good"
    client = connect(policy=POLICIES[0], lifetime=3000)
    seen = client.subscribe(COIL, interval=200)
    wait_for(lambda: client.call("renewals"))
    stays(seen, [(True, "Good")], seconds=0.7)
    controller.api.put("/modules/0/coils/0", json={"value": 0}).raise_for_status()
    wait_for(lambda: seen()[-1], (False, "Good"))
    assert client.write(COIL, "Boolean", True) == "Good"
    with pytest.raises(Refusal):
        connect(policy=POLICIES[0], mode="Sign")
    controller.api.delete(f"/opcua/certificates/{fingerprint}").raise_for_status()
    wait_for(lambda: is_cut_off(client))


def is_cut_off(client):
    try:
        client.read(COIL)
    except Refusal as refusal:
        return "no answer" not in str(refusal)
    return False


def test_a_wrong_password_and_no_password_are_refused(connect):
    with pytest.raises(Refusal, match="BadUserAccessDenied"):
        connect(password="not the password")
    with pytest.raises(Refusal, match="ANONYMOUS"):
        connect(username=None)


def test_a_viewer_cannot_write_and_a_change_of_the_user_holds_for_an_open_session(controller, connect, vera):
    client = connect(**vera)
    assert client.write(COIL, "Boolean", True) == "BadUserAccessDenied"
    assert (client.value(COIL), client.value(COIL, "AccessLevel"), client.value(COIL, "UserAccessLevel")) == (0, 3, 1)
    controller.api.patch("/users/vera", json={"role": "operator"}).raise_for_status()
    wait_for(lambda: client.write(COIL, "Boolean", True), "Good")
    controller.api.delete("/users/vera").raise_for_status()
    wait_for(lambda: is_cut_off(client))


def test_a_new_password_ends_a_subscription(controller, connect, vera):
    client = connect(**vera)
    seen = client.subscribe(COIL)
    wait_for(seen)
    controller.api.patch("/users/vera", json={"password": "another long password"}).raise_for_status()
    wait_for(lambda: is_cut_off(client))
    controller.api.put("/modules/0/coils/0", json={"value": 1}).raise_for_status()
    stays(seen, [(False, "Good")], seconds=0.3)


def test_only_an_admin_sees_or_trusts_certificates(controller, vera):
    with controller.anonymous_api() as api:
        api.headers["Authorization"] = f"Bearer {api.post('/login', json=vera).json()['token']}"
        assert api.get("/opcua/certificates").status_code == 403
        assert api.post(f"/opcua/certificates/{'0' * 64}/trust").status_code == 403
    assert controller.api.post(f"/opcua/certificates/{'0' * 64}/trust").status_code == 404


def test_only_the_last_fifty_rejected_certificates_are_kept(controller, connect):
    for number in range(53):
        row = (f"{number:064x}", "0" * 40, "CN=x", "urn:x", "2099-01-01", "127.0.0.1")
        controller.sql("CALL reject_certificate(%s, %s, %s, %s, %s, %s)", *row, root=True)
        if number == 0:
            controller.api.post(f"/opcua/certificates/{row[0]}/trust").raise_for_status()
    listed = [int(one["fingerprint"], 16) for one in controller.api.get("/opcua/certificates").json()]
    assert listed == [*range(52, 2, -1), 0]


def test_endpoints_carry_the_name_that_the_client_used_and_ask_for_a_sealed_password(controller, node):
    url = controller.endpoints["opcua"].replace("127.0.0.1", "localhost")
    endpoints = node.call("endpoints", url=url)
    assert [one["policy"] for one in endpoints] == [*POLICIES, "None"]
    assert {one["url"] for one in endpoints} == {url}
    assert endpoints[-1]["tokens"] == [["UserName", "http://opcfoundation.org/UA/SecurityPolicy#Basic256Sha256"]]
    assert node.connect(url, **controller.endpoints["admin"]).read(COIL)["status"] == "Good"


@pytest.mark.parametrize("sent", [b"GET / HTTP/1.1\r\n\r\n", b"HELF" + struct.pack("<I", 1 << 30), b"MSGF\x20\0\0\0"])
def test_a_message_that_is_out_of_place_or_too_large_ends_the_connection(controller, sent):
    url = urlsplit(controller.endpoints["opcua"])
    with socket.create_connection((url.hostname, url.port), 10) as connection, connection.makefile("rb") as replies:
        connection.sendall(sent)
        assert replies.read().startswith(b"ERRF")


def test_without_the_unencrypted_endpoint_a_trusted_anonymous_client_only_reads(start_controller, node):
    settings = {"TWINRACK_OPCUA_UNENCRYPTED": "false", "TWINRACK_OPCUA_ANONYMOUS": "true"}
    controller = start_controller("--only", "io-core,opcua-server,config-api", env=settings)
    url = controller.endpoints["opcua"]
    assert {one["mode"] for one in node.call("endpoints", url=url)} == {"SignAndEncrypt"}
    for options in ({}, {"policy": POLICIES[0]}):
        with pytest.raises(Refusal):
            node.connect(url, **options)
    trust_the_one_rejected(controller)
    client = node.connect(url, policy=POLICIES[0])
    assert (client.read(COIL)["status"], client.write(COIL, "Boolean", True)) == ("Good", "BadUserAccessDenied")
