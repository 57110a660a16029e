# Hands field-gateway a serial port, under the same path as on the host:
#   docker compose -f docker-compose.yml -f compose/serial.yml up -d
services:
  field-gateway:
    devices: ["${TWINRACK_SERIAL_PORT:-/dev/ttyUSB0}"]
    # The group that owns the port on the host. 20 is Debian's dialout.
    group_add: ["${TWINRACK_SERIAL_GROUP:-20}"]
