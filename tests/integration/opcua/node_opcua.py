"""node-opcua, the independent client, in one process for all tests."""

import fcntl
import itertools
import json
import subprocess
from pathlib import Path

CLIENT = Path(__file__).with_name("client")


class Refusal(Exception):
    """What node-opcua threw."""


def plant(identifier):
    return f"ns=2;s={identifier}"


class NodeOpcua:
    def __init__(self, pki_folder):
        _install()
        command = ["node", str(CLIENT / "driver.js"), str(pki_folder)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._ids = itertools.count()

    def call(self, name, **arguments):
        print(json.dumps({"call": name, "args": arguments}), file=self._process.stdin, flush=True)
        reply = json.loads(next(line for line in self._process.stdout if line.startswith("={"))[1:])
        if "error" in reply:
            raise Refusal(reply["error"])
        return reply.get("result")

    def connect(self, url, **options):
        number = next(self._ids)
        self.call("connect", id=number, url=url, **options)
        return Client(self, number)

    def close(self):
        self._process.kill()
        self._process.communicate()


class Client:
    def __init__(self, node, number):
        self._node, self._number = node, number

    def call(self, name, **arguments):
        return self._node.call(name, id=self._number, **arguments)

    def browse(self, node, **options):
        return self.call("browse", node=node, **options)

    def find(self, path):
        return self.call("find", path=path)

    def read(self, node, **options):
        return self.call("read", node=node, **options)

    def value(self, node, attribute="Value"):
        return self.read(node, attribute=attribute)["value"]

    def write(self, node, data_type, value, **options):
        return self.call("write", values=[(node, data_type, value)], **options)[0]

    def subscribe(self, node, **options):
        """Returns a function that gives the value and status of every notification so far."""
        self.call("subscribe", node=node, **options)
        return lambda: [(one["value"], one["status"]) for one in self.call("seen", node=node)]


def _install():
    """Once, however many processes ask at a time. npm writes its own copy of the lock file last."""
    installed = CLIENT / "node_modules/.package-lock.json"
    with (CLIENT / "package.json").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not installed.exists() or installed.stat().st_mtime < (CLIENT / "package-lock.json").stat().st_mtime:
            subprocess.run(["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund"], cwd=CLIENT, check=True)
