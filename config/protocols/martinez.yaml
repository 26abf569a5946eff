format: 1
name: martinez
source: Martínez-Hernández et al. 2022, doi:10.3390/s22041332
standing_s: 5
# The paper's own filter, which has no gyro bias state. Calibrate the gyros, or add --filter ekf.
filter: dcm
sites: [S1, L5, L4, L3, L2, L1, T12, T10, T9, T7, T6, T4, T3, T1, C7, head]
rom: euler_range
trials:
  - name: hip flexion
    movement: flexion
    instruction: Slowly bend forward as far as you can without pain, then stand up again.
  - name: trunk lateral flexion
    movement: lateral
    instruction: Slowly bend sideways as far as you can without pain, to the left and then to the right.
  - name: trunk rotation
    movement: rotation
    instruction: Keep your feet planted. Slowly twist to the left as far as you can, then to the right.
  - name: cervical rotation
    region: neck
    movement: rotation
    instruction: Slowly turn only your head, to the left and then to the right.
  - name: cervical flexion and extension
    region: neck
    movement: flexion_extension
    instruction: Slowly lower your chin, then tip your head back.
  - name: cervical lateral flexion
    region: neck
    movement: lateral
    instruction: Slowly tip your left ear towards your shoulder, then your right.
# Table 2: 13 healthy adults. Only these three of its sensors lie at named levels.
healthy:
  - {movements: [flexion], deg: {S1: [61.8, 12.0], C7: [112.8, 17.7]}}
  - {movements: [lateral], deg: {S1: [4.4, 2.9], C7: [102.3, 40.7]}}
  - {movements: [rotation], deg: {S1: [13.5, 10.8], C7: [26.5, 26.2]}}
  - {region: neck, movements: [rotation], deg: {C7: [9.1, 7.3], head: [96.1, 35.3]}}
  - {region: neck, movements: [flexion_extension], deg: {C7: [24.7, 17.1], head: [73.8, 18.8]}}
  - {region: neck, movements: [lateral], deg: {C7: [10.9, 8.7], head: [60.8, 12.5]}}
