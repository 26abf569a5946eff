# The QSense exports of the TrunkyXL study (Ensink, Sint Maartenskliniek, 2023).
format: 1
import: {rate_hz: 50, acc_unit: g, gyro_unit: deg/s, mag_unit: gauss}
sensors:
  - {name: pelvis, level: S1, up: -x, forward: -z, file: Sensor 3.csv}
  - {name: mid, level: T10, up: -x, forward: -z, file: Sensor 2.csv}
  - {name: upper, level: C7, up: -x, forward: -z, file: Sensor 1.csv}
