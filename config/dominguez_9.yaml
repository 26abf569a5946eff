# Domínguez-Jiménez et al. 2024: the best of the paper's sets (S4), out of the back sensors
# of martinez_16. Set up and forward to match yours.
format: 1
driver: {type: simulator, rate_hz: 20}
sensors:
  - {name: mimu1, level: S1, up: +y, forward: -z}
  - {name: mimu5, level: L2, up: +y, forward: -z}
  - {name: mimu6, level: L1, up: +y, forward: -z}
  - {name: mimu8, level: T10, up: +y, forward: -z}
  - {name: mimu9, level: T9, up: +y, forward: -z}
  - {name: mimu10, level: T7, up: +y, forward: -z}
  - {name: mimu13, level: T3, up: +y, forward: -z}
  - {name: mimu14, level: T1, up: +y, forward: -z}
  - {name: mimu15, level: C7, up: +y, forward: -z}
