"""Mosquitto's own clients, and what tests ask of a subscriber."""

import json
import subprocess

from tests.integration.harness.waiting import wait_for

COIL = "/plc/write/module_0/coils/0"
REGISTER = "/plc/write/module_2/holding_registers/3"


def data(write_topic):
    return write_topic.replace("/write/", "/data/")


def run(program, broker, *arguments, stdin=b""):
    login = ["-u", broker["username"], "-P", broker["password"]] if "username" in broker else []
    command = [program, "-h", broker["host"], "-p", str(broker["port"]), *login, *arguments]
    return subprocess.run(command, input=stdin, capture_output=True, timeout=20, check=False)


def publish(broker, topic, payload, *options):
    """With mosquitto_pub. It returns once the broker has the message."""
    payload = payload.encode() if isinstance(payload, str) else payload
    done = run("mosquitto_pub", broker, "-t", topic, "-q", "1", "-s" if payload else "-n", *options, stdin=payload)
    assert done.returncode == 0, done.stderr


def retained(broker, topic):
    """With mosquitto_sub, what a client that connects now is told."""
    return run("mosquitto_sub", broker, "-t", topic, "-C", "1", "-W", "5").stdout.decode().strip()


def errors(subscriber, prefix="/plc"):
    return [json.loads(payload) for payload in subscriber.payloads(f"{prefix}/errors")]


def wait_for_state(subscriber, topic, payload, timeout=10):
    wait_for(lambda: subscriber.state.get(topic), payload, timeout=timeout)


def write_until_taken(subscriber, topic, payload):
    """For a short while after a stall, the bridge refuses every write."""

    def attempt():
        subscriber.publish(topic, payload)
        return subscriber.state.get(data(topic))

    wait_for(attempt, payload)
