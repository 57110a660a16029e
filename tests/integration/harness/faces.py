"""One point, as SQL, REST, Modbus and MQTT show it."""

import httpx
import pymysql

STALE_OR_ABSENT = 0x0B


def data_topic(module, area, address):
    return f"/plc/data/module_{module}/{area}/{address}"


def by_sql(controller, module, area, address):
    try:
        rows = controller.sql(
            "SELECT value FROM live_points WHERE module = %s AND area = %s AND area_address = %s AND quality = 'good'",
            *(module, area, address),
        )
    except pymysql.OperationalError:
        return None
    return rows[0][0] if rows else None


def by_rest(controller, module, area, address):
    try:
        point = controller.api.get(f"/modules/{module}/{area}/{address}").json()
    except httpx.TransportError:
        return None
    return point["value"] if point.get("quality") == "good" else None


def by_modbus(controller, module, area, address):
    values = controller.modbus.read(module, area, address)
    return values[0] if isinstance(values, list) else None


def by_mqtt(subscriber, module, area, address):
    payload = subscriber.state.get(data_topic(module, area, address))
    return int(payload) if payload and subscriber.state.get("/plc/status") == "online" else None


def everywhere(controller, subscriber, *point):
    """The value by SQL, REST, Modbus and MQTT; None where a face does not show it as good."""
    return [*(read(controller, *point) for read in (by_sql, by_rest, by_modbus)), by_mqtt(subscriber, *point)]


def put(controller, path, **body):
    return controller.api.put(path, json=body).raise_for_status().json()


def event_messages(controller, kind, after=0):
    return [row[0] for row in controller.sql("SELECT message FROM events WHERE kind = %s AND id > %s", kind, after)]


def last_event(controller):
    return controller.sql("SELECT MAX(id) FROM events")[0][0]
