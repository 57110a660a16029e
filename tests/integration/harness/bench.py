"""The simulator's test bench: the terminals of the cards."""

import httpx


class Bench:
    def __init__(self, url):
        self.http = httpx.Client(base_url=url, trust_env=False, timeout=10)

    def call(self, method, path, **body):
        return self.http.request(method, path, json=body or None).raise_for_status().json()

    def slot(self, number):
        return self.call("GET", f"/slots/{number}")

    def bits(self, number):
        return self.slot(number)["bits"]

    def halfs(self, number):
        return self.slot(number)["halfs"]

    def changes(self, number, since=0.0):
        """The output changes after a `time.monotonic()`."""
        return [change for change in self.call("GET", f"/slots/{number}/changes") if change["at"] > since]

    def plug(self, number, card_type=None, **options):
        return self.call("PUT", f"/slots/{number}", **({"type": card_type} if card_type else {}), **options)

    def pull(self, number):
        self.call("DELETE", f"/slots/{number}")

    def reseat(self, number):
        return self.call("POST", f"/slots/{number}/reseat")

    def set_input(self, number, address, value):
        self.call("PUT", f"/slots/{number}/inputs/{address}", value=value)

    def set_faults(self, number, **faults):
        self.call("PUT", f"/slots/{number}/faults", **faults)

    def set_motion(self, number, moving):
        self.call("PUT", f"/slots/{number}/motion", moving=moving)

    def close(self):
        self.http.close()
