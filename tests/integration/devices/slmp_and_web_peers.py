"""Peers of the contract suite: aslmp's FX5, run in a thread so that it can be power-cycled quickly, and a web API."""

import asyncio
import threading
import time
from contextlib import ExitStack, contextmanager

from aslmp import FrameType
from aslmp.testing import FX5U_32MT_DS, PlcSimulator
from aslmp.testing.server import Entry

from tests.integration.harness.web_server import serving_web


class SlmpPeer:
    wrong_address = "D60000"

    def __init__(self, loop, transport, frame):
        self._loop, self._transport, self._frame = loop, transport, frame
        self._port = 0

    def definition(self):
        place = {"host": "127.0.0.1", "port": self._port}
        return {"protocol": "slmp", "transport": self._transport, "frame": self._frame, **place}

    def address(self, word):
        return f"D{word}"

    def set(self, word, value):
        self._plc.memory.set_u16("D", word, value)

    def get(self, word):
        return self._plc.memory.get_u16("D", word)

    def power_on(self):
        entry = Entry(name="port", protocol=self._transport, port=self._port, frame=FrameType(self._frame.upper()))
        self._plc = PlcSimulator(target=FX5U_32MT_DS, entries=(entry,))
        asyncio.run_coroutine_threadsafe(self._plc.start(), self._loop).result()
        self._port = self._plc.port_of("port")

    def power_off(self):
        asyncio.run_coroutine_threadsafe(self._plc.aclose(), self._loop).result()

    def delay_next_answer(self, seconds):
        self._loop.call_soon_threadsafe(time.sleep, seconds)


@contextmanager
def slmp_peer(transport, frame, _request):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    with ExitStack() as running:
        thread.start()
        running.callback(loop.close)
        running.callback(thread.join)
        running.callback(loop.call_soon_threadsafe, loop.stop)
        peer = SlmpPeer(loop, transport, frame)
        peer.power_on()
        running.callback(peer.power_off)
        yield peer


class WebPeer:
    wrong_address = "nothing"

    def __init__(self, server):
        self._server, self._words, self._delays = server, [0] * 300, []
        self.power_on()

    def definition(self):
        return {"protocol": "http", "url": self._server.url}

    def address(self, word):
        return f"words[{word}]"

    def set(self, word, value):
        self._words[word] = value

    def power_on(self):
        self._server.answer = self._answer

    def power_off(self):
        self._server.answer = lambda exchange: setattr(exchange, "close_connection", True)

    def delay_next_answer(self, seconds):
        self._delays.append(seconds)

    def _answer(self, exchange):
        if self._delays:
            time.sleep(self._delays.pop())
        exchange.reply({"words": self._words})


@contextmanager
def web_peer(_request):
    with serving_web() as server:
        yield WebPeer(server)
