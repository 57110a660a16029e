import re

import httpx
from prometheus_client.parser import text_string_to_metric_families

import twinrack
from tests.integration.harness.waiting import wait_for
from tests.integration.rest.answers import problem, raw_connection


def test_health_is_open_and_names_every_service(controller):
    controller.wait_until_healthy()
    health = controller.health()
    assert (health["simulated"], health["version"], health["problems"]) == (True, twinrack.__version__, {})
    assert {"io-core": "ok", "config-api": "ok", "twin": "ok"}.items() <= health["services"].items()


def test_corrupted_exchanges_are_counted_in_the_module_and_in_the_metrics(controller, api):
    before = api.get("/modules/1").json()["errors"]["garbled"]
    controller.bench.set_faults(1, corrupt_rate=0.05)
    wait_for(lambda: api.get("/modules/1").json()["errors"]["garbled"] > before)
    families = {family.name: family for family in text_string_to_metric_families(api.get("/metrics").text)}
    garbled = families["twinrack_slot_garbled"]
    assert garbled.type == families["twinrack_config_api_writes_confirmed"].type == "counter"
    assert next(sample.value for sample in garbled.samples if sample.labels == {"slot": "1"}) > before
    assert families["twinrack_scan_period_seconds"].samples[0].value == 0.01


def test_events_are_paged_newest_first_and_filtered(api):
    for rate in (101, 102, 103):
        api.patch("/modules/3/visibility", json={"refresh_rate": rate}).raise_for_status()
    query = {"kind": "setting_changed", "module": 3, "severity": "info", "limit": 2}
    newer = api.get("/events", params=query).json()
    older = api.get("/events", params=query | {"before": newer["next"]}).json()
    told = [event["message"] for event in newer["events"] + older["events"][:1]]
    assert [re.search(r"\d+", message)[0] for message in told] == ["103", "102", "101"]
    assert api.get("/events", params={"kind": "nothing"}).json() == {"events": [], "next": None}
    assert problem(api.get("/events", params={"limit": 1001}), 422)["errors"][0]["field"] == "limit"


def test_the_docs_need_no_internet(controller):
    with httpx.Client(base_url=controller.endpoints["api"], trust_env=False, follow_redirects=True) as browser:
        page = browser.get("/docs").raise_for_status()
        files = re.findall(r'(?:src|href)="([^"]+)"', page.text)
        assert files
        for path in files:
            assert re.match(r"/\w", path)
            browser.get(path).raise_for_status()


def test_an_oversized_request_is_refused_before_it_has_all_come(controller):
    head = b"POST /api/v1/login HTTP/1.1\r\nHost: twinrack\r\n"
    for beginning, status in [
        (head + b"Content-Length: 1000000000\r\n\r\n", b"413"),
        (head + b"Transfer-Encoding: chunked\r\n\r\n" + (b"4000\r\n" + b"x" * 0x4000 + b"\r\n") * 5, b"413"),
        (head + b"Cookie: " + b"x" * 20_000, b"431"),
        (head + b"A: b\r\n" * 4000, b"431"),
        (b"GET /" + b"x" * 20_000, b"431"),
        (b"\x16\x03\x01 not HTTP", b"400"),
    ]:
        with raw_connection(controller) as connection:
            connection.sendall(beginning)
            answer = connection.recv(4096)
        assert answer.split()[1] == status
        assert b"application/problem+json" in answer


def test_a_client_that_sends_all_of_an_oversized_body_gets_its_refusal(api):
    assert problem(api.put("/modules/0/coils/0", content=b" " * 5_000_000), 413)["outcome"] == "refused"
