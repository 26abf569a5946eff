# Beange et al. 2019: two sensors, over the sacrum and the lowest thoracic vertebrae.
# The paper does not give the sensors' axes: set up and forward to match yours.
format: 1
driver: {type: simulator, rate_hz: 100}
sensors:
  - {name: pelvis, level: S2, up: +y, forward: -z}
  - {name: thorax, level: T11, up: +y, forward: -z}
