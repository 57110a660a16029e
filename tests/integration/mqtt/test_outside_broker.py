"""A plant's own broker, with TLS and a login, shared under a prefix."""

import getpass
import shutil
import socket
import subprocess
from contextlib import closing

import pytest

from tests.integration.harness.local import TWINRACK, environment
from tests.integration.harness.subscriber import Subscriber
from tests.integration.harness.waiting import stays, wait_for
from tests.integration.mqtt.clients import errors, publish, run, wait_for_state

PREFIX = "site/line1"
PASSWORD = "only-for-this-test"


def make_certificate(folder, name):
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
    files = ["-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"]
    subprocess.run(
        [*command.split(), "-addext", "subjectAltName=IP:127.0.0.1", *files], check=True, capture_output=True
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def plant(tmp_path):
    """The broker's plain listener, for the test, and the settings that lead a bridge to its TLS one."""
    make_certificate(tmp_path, "broker")
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "passwords", "plant", PASSWORD], check=True)
    (tmp_path / "password").write_text(PASSWORD + "\n")
    plain, secure = free_port(), free_port()
    (tmp_path / "mosquitto.conf").write_text(
        f"user {getpass.getuser()}\npassword_file {tmp_path}/passwords\nlistener {secure} 127.0.0.1\n"
        f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key\nlistener {plain} 127.0.0.1\n"
    )
    broker = {"host": "127.0.0.1", "port": plain, "username": "plant", "password": PASSWORD}
    settings = {
        "HOST": "127.0.0.1",
        "PORT": secure,
        "USERNAME": "plant",
        "PASSWORD_FILE": tmp_path / "password",
        "PREFIX": PREFIX,
        "QOS": 1,
        "TLS": 1,
        "CA_FILE": tmp_path / "broker.pem",
    }
    program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    with subprocess.Popen([program, "-c", tmp_path / "mosquitto.conf"]) as process:
        try:
            wait_for(lambda: run("mosquitto_pub", broker, "-t", "up", "-n").returncode, 0)
            yield broker, {f"TWINRACK_MQTT_{name}": str(value) for name, value in settings.items()}
        finally:
            process.terminate()


def test_bridge_serves_its_own_prefix_over_tls_and_leaves_others_alone(plant, start_controller):
    broker, settings = plant
    neighbour = "site/line2/data/module_7/coils/0"
    for topic in (neighbour, f"{PREFIX}/data/module_7/coils/0", f"{PREFIX}/modules_config/module_20/connected"):
        publish(broker, topic, "1", "-r")
    controller = start_controller("--only", "io-core,mqtt-bridge", "--rack", "8SD", env=settings)
    with closing(Subscriber(broker)) as subscriber:
        wait_for_state(subscriber, f"{PREFIX}/status", "online")
        assert subscriber.topics(f"{PREFIX}/data/") == subscriber.topics(f"{PREFIX}/data/module_0/") != set()
        assert not subscriber.topics(f"{PREFIX}/modules_config/module_20/")
        subscriber.publish("site/line2/write/module_0/coils/7", "1")
        for address in range(7):
            subscriber.publish(f"{PREFIX}/write/module_0/coils/{address}", "on", qos=2)
        wait_for(lambda: controller.bench.bits(0), [1] * 7 + [0])
        assert not errors(subscriber, PREFIX)
    controller.stop()
    with closing(Subscriber(broker)) as latecomer:
        values = {topic: latecomer.state[topic] for topic in latecomer.topics("site/")}
        assert values == {neighbour: "1", f"{PREFIX}/status": "offline"}
        assert latecomer.state["Averias/Plant/Main/twinrack/Mqtt/Mqtt/Conexion"] == "1"
    assert PASSWORD not in controller.log()


@pytest.mark.parametrize(
    ("setting", "file", "words"),
    [
        ("CA_FILE", "other.pem", "certificate verify failed"),
        ("PASSWORD_FILE", "sql-password", "refuses the user plant"),
    ],
)
def test_bridge_says_why_it_cannot_connect(plant, tmp_path, setting, file, words):
    make_certificate(tmp_path, "other")
    (tmp_path / "sql-password").write_text("unused")
    no_twin = {"TWINRACK_SECRETS": str(tmp_path), "TWINRACK_SQL_PORT": str(free_port())}
    variables = environment(**plant[1] | no_twin | {f"TWINRACK_MQTT_{setting}": str(tmp_path / file)})
    log = tmp_path / "log"
    with (
        log.open("wb") as output,
        subprocess.Popen([*TWINRACK, "service", "mqtt-bridge"], env=variables, stderr=output) as bridge,
    ):
        try:
            wait_for(lambda: words in log.read_text(), timeout=30)
            stays(lambda: log.read_text().count(words), 1, seconds=0.5)
        finally:
            bridge.terminate()
    assert bridge.returncode == 0
