"""The far end of `BusProcess`."""

import pickle
import sys

from twinrack.services.io_core.bus import BusError
from twinrack.services.io_core.buses import BusSettings, open_bus


def main() -> None:
    bus = None
    while sys.stdin.buffer.peek():
        method, arguments = pickle.load(sys.stdin.buffer)
        try:
            if method == "open":
                bus, result = open_bus(BusSettings.load()), None
            else:
                result = getattr(bus, method)(*arguments)
        except BusError as error:
            result = error
        pickle.dump(result, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
