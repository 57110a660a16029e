"""A time of day that jumps, for the processes that are given `environment`."""

import glob


class FakeClock:
    def __init__(self, folder):
        self._offset = folder / "offset"
        self.shift(0)
        self.environment = {
            "LD_PRELOAD": glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0],  # noqa: PTH207
            "FAKETIME_TIMESTAMP_FILE": str(self._offset),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
        }

    def shift(self, seconds):
        """From the true time. Each process follows within a second."""
        self._offset.with_suffix(".new").write_text(f"{seconds:+}\n")
        self._offset.with_suffix(".new").replace(self._offset)
