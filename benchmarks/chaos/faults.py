"""The faults, chosen by a seeded generator."""

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.chaos.record import DEVICE, RACK, WATCHDOG_MS, Fault
from tests.integration.harness.local import LocalController
from tests.integration.harness.modbus_device import CUT_READ, CUT_WRITE, ModbusDevice
from twinrack.service.registry import twin_service_names

SERVERS = {"mariadb": 3, "mosquitto": 1}
PROCESSES = dict.fromkeys(twin_service_names(), 1) | {"io-core": 3, "logic": 2} | SERVERS
DEVICE_FAULTS = {"device off": 1, "device slow": 1, "reply cut": 1}
KINDS = {
    "kill": 6,
    "freeze": 9,
    "swap": 2,
    "reseat": 1,
    "pull": 1,
    "swap unseen": 2,
    "mute": 1,
    "noise": 2,
} | DEVICE_FAULTS
"""With their weights. An unseen swap happens while io-core is frozen, with commands waiting."""
CARD_CHANGES = ("swap", "reseat", "pull", "swap unseen")


def inflict(controller: LocalController, device: ModbusDevice, chance: random.Random, *, spare_services: bool) -> Fault:
    """Returns when the fault is over. A killed process has then been started, and is not yet serving."""
    (kind,) = chance.choices(list(KINDS), list(KINDS.values()))
    targets = SERVERS if spare_services and kind == "kill" else PROCESSES
    (process,) = chance.choices(list(targets), list(targets.values()))
    slot = DEVICE if kind in DEVICE_FAULTS else chance.choice(list(WATCHDOG_MS))
    # On both sides of the stall limit, the deadline and the shorter watchdogs.
    seconds = chance.choice([0.05, 0.2, 0.4, 0.6, 0.9, 1.2, 1.8, 2.5]) * chance.uniform(0.8, 1.2)
    power_up_ms, rate = chance.choice([0, 0, 50, 300]), chance.choice([0.05, 0.05, 0.3, 0.7])
    bench, start = controller.bench, time.monotonic()
    if kind == "kill":
        with controller.killed(process):
            time.sleep(seconds / 2)
    elif kind == "freeze":
        with controller.frozen(process):
            time.sleep(seconds)
    elif kind == "swap":
        bench.plug(slot, RACK[slot], power_up_ms=power_up_ms)
    elif kind == "reseat":
        bench.reseat(slot)
    elif kind == "pull":
        bench.pull(slot)
        time.sleep(seconds / 2)
        bench.plug(slot, RACK[slot], power_up_ms=power_up_ms)
    elif kind == "swap unseen":
        with controller.frozen("io-core"):
            time.sleep(0.4)
            start = time.monotonic()
            bench.plug(slot, RACK[slot], power_up_ms=0)
    elif kind == "device off":
        device.power_off()
        time.sleep(seconds)
        device.power_on()
    elif kind == "device slow":
        device.unit.delay_ms = round(1000 * min(seconds, 0.8))
        time.sleep(seconds)
    elif kind == "reply cut":
        device.unit.cut_reply = chance.choice([CUT_READ, CUT_WRITE])
        time.sleep(seconds)
    else:
        with _wiring(controller, slot, {"mute": True} if kind == "mute" else {"corrupt_rate": rate}):
            time.sleep(seconds)
    return Fault(kind, process if kind in ("kill", "freeze") else slot, start, time.monotonic())


@contextmanager
def _wiring(controller: LocalController, slot: int, faults: dict[str, float]) -> Iterator[None]:
    controller.bench.set_faults(slot, **faults)
    try:
        yield
    finally:
        controller.bench.set_faults(slot, mute=False, corrupt_rate=0)
