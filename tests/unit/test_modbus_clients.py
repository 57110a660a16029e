from dataclasses import dataclass

import pytest

from twinrack.errors import CannotStart
from twinrack.services.modbus_server.clients import Clients
from twinrack.services.modbus_server.settings import ModbusSettings


@dataclass(eq=False)
class Peer:
    host: str = "127.0.0.1"
    active_at: float = 0.0
    half_frame_since: float | None = None
    aborted: bool = False

    def abort(self) -> None:
        self.aborted = True


def clients(cap: int = 64) -> Clients:
    return Clients(ModbusSettings.load().modbus_allow, cap, 600, lambda trouble, message: None)


@pytest.mark.parametrize(
    "host", ["127.0.0.9", "10.1.2.3", "172.31.0.1", "192.168.0.5", "::1", "fd00::1", "fe80::1%eth0", "::ffff:10.0.0.1"]
)
def test_local_networks_are_allowed_by_default(host: str) -> None:
    assert clients().admit(Peer(host), 0)


@pytest.mark.parametrize("host", ["203.0.113.5", "172.32.0.1", "2001:db8::1", "::ffff:203.0.113.5"])
def test_other_networks_are_refused_by_default(host: str) -> None:
    assert not clients().admit(Peer(host), 0)


@pytest.mark.parametrize("text", ["plant", "192.168.1.7/24", "10.0.0.0/8,"])
def test_unclear_allow_list_stops_the_start(monkeypatch: pytest.MonkeyPatch, text: str) -> None:
    monkeypatch.setenv("TWINRACK_MODBUS_ALLOW", text)
    with pytest.raises(CannotStart, match=r"TWINRACK_MODBUS_ALLOW.*give a list such as"):
        ModbusSettings.load()


def test_at_the_cap_only_a_long_idle_client_makes_room() -> None:
    full, idle, busy = clients(cap=2), Peer(active_at=0), Peer(active_at=8)
    assert full.admit(idle, 0)
    assert full.admit(busy, 0)
    assert not full.admit(Peer(), 9)
    assert not full.admit(Peer("203.0.113.5"), 11)
    assert not idle.aborted
    assert full.admit(Peer(active_at=11), 11)
    assert (idle.aborted, busy.aborted, len(full)) == (True, False, 2)


def test_half_sent_frame_is_shed_long_before_an_idle_client() -> None:
    both, stuck, idle = clients(), Peer(half_frame_since=0), Peer()
    both.admit(stuck, 0)
    both.admit(idle, 0)
    for now, aborted in [(4, (False, False)), (6, (True, False)), (601, (True, True))]:
        both.shed_dead(now)
        assert (stuck.aborted, idle.aborted) == aborted
