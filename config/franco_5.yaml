# Franco et al. 2021: x runs up the spine and z points backwards.
format: 1
driver: {type: simulator, rate_hz: 100}
sensors:
  - {name: sacrum, level: S1, up: +x, forward: -z}
  - {name: lumbar, level: L1, up: +x, forward: -z}
  - {name: thoracic, level: T6, up: +x, forward: -z}
  - {name: upper, level: T1, up: +x, forward: -z}
  - {name: occiput, level: head, up: +x, forward: -z}
