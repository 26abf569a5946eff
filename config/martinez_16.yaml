# Martínez-Hernández et al. 2022: 15 sensors evenly spaced from S1 to C7, and one on the head.
# Each is given the nearest vertebra. Set up and forward to match yours.
format: 1
driver: {type: simulator, rate_hz: 20}
sensors:
  - {name: mimu1, level: S1, up: +y, forward: -z}
  - {name: mimu2, level: L5, up: +y, forward: -z}
  - {name: mimu3, level: L4, up: +y, forward: -z}
  - {name: mimu4, level: L3, up: +y, forward: -z}
  - {name: mimu5, level: L2, up: +y, forward: -z}
  - {name: mimu6, level: L1, up: +y, forward: -z}
  - {name: mimu7, level: T12, up: +y, forward: -z}
  - {name: mimu8, level: T10, up: +y, forward: -z}
  - {name: mimu9, level: T9, up: +y, forward: -z}
  - {name: mimu10, level: T7, up: +y, forward: -z}
  - {name: mimu11, level: T6, up: +y, forward: -z}
  - {name: mimu12, level: T4, up: +y, forward: -z}
  - {name: mimu13, level: T3, up: +y, forward: -z}
  - {name: mimu14, level: T1, up: +y, forward: -z}
  - {name: mimu15, level: C7, up: +y, forward: -z}
  - {name: mimu16, level: head, up: +y, forward: -z}
