"""The client of the OPC UA face, over the unencrypted endpoint of `twinrack up`."""

import logging
from contextlib import suppress

from asyncua import sync, ua

from benchmarks.chaos.record import COIL_SLOT, INPUT_SLOT, PATIENCE, Outcome, area_of
from tests.integration.harness.controller import Controller

LOST = (OSError, TimeoutError, ua.UaError, sync.ThreadLoopNotRunning)

logging.getLogger("asyncua").setLevel(logging.CRITICAL)


class OpcUaClient:
    def __init__(self, controller: Controller) -> None:
        self._endpoints = controller.endpoints
        self._client: sync.Client | None = None

    def connect(self) -> bool:
        if self._client is None:
            self._client = sync.Client(self._endpoints["opcua"], timeout=PATIENCE)
            self._client.set_user(self._endpoints["admin"]["username"])
            self._client.set_password(self._endpoints["admin"]["password"])
            try:
                self._client.connect()
            except LOST:
                self.close()
        return self._client is not None

    def write(self, slot: int, address: int, value: int) -> Outcome:
        variant = ua.Variant(bool(value)) if slot == COIL_SLOT else ua.Variant(value, ua.VariantType.UInt16)
        node = self._node(slot, area_of(slot), address)
        try:
            (status,) = self._client.write_values([node], [variant], raise_on_partial_error=False)
        except LOST:
            self.close()
            return Outcome.UNKNOWN
        if status.is_good():
            return Outcome.CONFIRMED
        return Outcome.UNKNOWN if status.value == ua.StatusCodes.BadTimeout else Outcome.REFUSED

    def read_input(self, module: int = INPUT_SLOT) -> int | None:
        try:
            shown = self._node(module, "input_registers", 0).read_data_value(raise_on_bad_status=False)
        except LOST:
            self.close()
            return None
        return shown.Value.Value if shown.StatusCode.is_good() else None

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with suppress(*LOST):
                client.disconnect()

    def _node(self, module: int, area: str, address: int) -> sync.SyncNode:
        return self._client.get_node(f"ns=2;s=Modules/{module}/{area}/{address}")
