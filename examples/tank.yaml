# A tank that a pump keeps at its setpoint. `twinrack up --demo` loads this file, and simulates the tank behind the
# terminals of the default rack. docs/tutorial.md builds it step by step.
tags:
  - name: tank.level
    description: Level transmitter
    point: 3/input_registers/0
    scale: {raw: [0, 65535], range: [0, 100]}
    unit: "%"
    history: {deadband: 0.5}
  - name: tank.outflow
    description: Flow meter on the outlet
    point: 3/input_registers/1
    scale: {raw: [0, 65535], range: [0, 50]}
    unit: l/s
    history: {deadband: 0.2}
  - {name: tank.pump, description: Filling pump, point: 0/coils/0, labels: [Stopped, Running], history: {}}
  - {name: tank.pump_feedback, description: Contact of the pump's contactor, point: 1/discrete_inputs/0}
  - {name: tank.float_switch, description: Closes at 95%, point: 1/discrete_inputs/1, labels: [Dry, Wet]}
  - name: tank.valve
    description: Drain valve
    point: 2/holding_registers/0
    scale: {raw: [0, 65535], range: [0, 100]}
    limits: [0, 100]
    unit: "%"
    history: {}
  - {name: tank.beacon, description: Flashes while the level is far from the setpoint, point: 0/coils/1}
  - name: tank.setpoint
    description: The level to keep
    type: float32
    memory: {initial: 60, retain: true}
    limits: [10, 90]
    unit: "%"
    history: {}
  - {name: tank.fills, description: How often the pump has run, type: uint32, memory: {initial: 0, retain: true}}
  - {name: tank.litres, description: What the tank holds, formula: tank.level * 12.5, unit: l}

rules:
  - name: tank.fill
    description: Runs the pump from 5% below the setpoint to 5% above
    kind: on-off
    input: tank.level
    setpoint: tank.setpoint
    hysteresis: 10
    output: tank.pump

programs:
  - name: tank.watch
    period_ms: 100
    source: |
      """Counts the pump's runs, and flashes the beacon while the level stays far from its setpoint."""
      from twinrack.blocks import F_TRIG, TON

      stopped = F_TRIG()
      astray = TON(seconds=5)


      def step(tags):
          if stopped(tags["tank.pump_feedback"]):
              tags["tank.fills"] += 1
          far = astray(abs(tags["tank.level"] - tags["tank.setpoint"]) > 15)
          tags["tank.beacon"] = far and tags.now % 1 < 0.5

alarms:
  - name: tank.high
    tag: tank.level
    above: 90
    deadband: 2
    on_delay_ms: 500
    priority: 1
    message: Tank nearly full
    action: Lower the setpoint, or put the pump back in automatic.
  - name: tank.low
    tag: tank.level
    below: 35
    deadband: 2
    on_delay_ms: 500
    priority: 2
    message: Tank running low
    description: More is drawn than the pump can bring.
    action: Close the drain valve, and check that the pump runs.
  - name: tank.overflow
    tag: tank.float_switch
    when: "on"
    priority: 0
    message: Tank about to overflow
    action: Stop the pump, and open the drain valve.

overview:
  - {name: Level, tag: tank.level, kind: gauge, decimals: 1}
  - {name: Level over time, tag: tank.level, kind: trend, minutes: 3, decimals: 1, range: [20, 100]}
  - {name: Outflow, tag: tank.outflow, kind: gauge, decimals: 1}
  - {name: Setpoint, tag: tank.setpoint, kind: setpoint}
  - {name: Pump, tag: tank.pump, kind: switch}
  - {name: Drain valve, tag: tank.valve, kind: setpoint, decimals: 0}
  - {name: Volume, tag: tank.litres, decimals: 0}
  - {name: Pump runs, tag: tank.fills}
  - {name: Pump over time, tag: tank.pump, kind: trend, minutes: 3}
  - {name: Float switch, tag: tank.float_switch, kind: lamp}
  - {name: Beacon, tag: tank.beacon, kind: lamp}
