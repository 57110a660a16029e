# A simulated rack in place of the real one, for a laptop:
#   docker compose -f docker-compose.yml -f compose/simulator.yml up -d
x-health: &health
  # There is no microSD card to spare.
  interval: ${TWINRACK_HEALTH_INTERVAL:-5s}

services:
  simulator:
    image: ${COMPOSE_PROJECT_NAME}
    pull_policy: never
    command: twinrack service simulator
    restart: unless-stopped
    # Anchors do not reach across files.
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local
      options: {max-size: 2m, max-file: "3"}
    environment:
      TWINRACK_LOG_LEVEL:
      TWINRACK_RACK:
      TWINRACK_DEMO:
    # The test bench has no login.
    ports: ["127.0.0.1:${TWINRACK_PUBLISH_SIMULATOR:-8081}:8081"]
    healthcheck:
      <<: *health
      test:
        - CMD
        - bash
        - -c
        - exec 3<>/dev/tcp/127.0.0.1/8081 && printf 'GET /slots/0 HTTP/1.0\r\n\r\n' >&3 && timeout 5 grep -q ' 200 ' <&3
      retries: 1
      start_period: 90s

  io-core:
    privileged: false
    user: twinrack
    environment:
      TWINRACK_BUS: simulator
      TWINRACK_SIMULATOR_HOST: simulator
    healthcheck: *health

  config-api:
    environment:
      TWINRACK_SIMULATOR_HOST: simulator
      TWINRACK_BUS: simulator
      TWINRACK_DEMO:
    healthcheck: *health

  mariadb: {healthcheck: *health}
  mosquitto: {healthcheck: *health}
  field-gateway: {healthcheck: *health}
  modbus-server: {healthcheck: *health}
  mqtt-bridge: {healthcheck: *health}
  opcua-server: {healthcheck: *health}
  alarms: {healthcheck: *health}
  historian: {healthcheck: *health}
  logic: {healthcheck: *health}
