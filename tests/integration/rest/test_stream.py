import itertools
from contextlib import ExitStack, closing

from tests.integration.harness.waiting import wait_for
from tests.integration.rest.answers import first, problem, raw_connection, raw_request
from twinrack.client import Reading


def test_the_stream_gives_the_whole_state_and_then_every_edge(client):
    with closing(client.watch(silence=5)) as changes:
        state = list(itertools.islice(changes, 8 + 66))
        assert sorted(item.module for item in state if not isinstance(item, Reading)) == list(range(8))
        values = [1, 0] * 10
        for value in values:
            client.write(0, "coils", 3, value)
        assert [(edge.address, edge.value) for edge in itertools.islice(changes, 20)] == [(3, v) for v in values]


def test_the_stream_tells_of_a_card_that_comes_and_goes(controller, client):
    with closing(client.watch(silence=5)) as changes:
        first(changes, module=7, connected=False)
        controller.bench.plug(5, "8ED")
        assert first(changes, module=5).type == "8ED"
        assert [point.address for point in itertools.islice(changes, 8)] == list(range(8))
        controller.bench.pull(5)
        assert first(changes, module=5).connected is False


def test_a_still_rack_sends_keep_alive_comments(api):
    with api.stream("GET", "/stream") as response:
        assert response.headers["content-type"] == "text/event-stream"
        assert ": alive" in response.iter_lines()


def test_streams_are_capped_and_those_that_read_nothing_hold_nobody_up(controller, api):
    def open_streams():
        return api.get("/status").json()["services"]["config-api"]["figures"]["streams"]

    wait_for(open_streams, 0)
    with ExitStack() as stack:
        for _ in range(32):
            stack.enter_context(raw_connection(controller)).sendall(raw_request(controller, "GET", "/stream"))
        wait_for(open_streams, 32)
        assert "32 streams" in problem(api.get("/stream"), 429)["detail"]
        api.put("/modules/0/coils/0", json={"value": 1}).raise_for_status()
    wait_for(open_streams, 0)
