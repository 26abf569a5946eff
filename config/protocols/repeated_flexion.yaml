format: 1
name: repeated_flexion
source: Beange, Chan, Beaudette and Graham 2019, Journal of Biomechanics
# The paper zeroes on its first 100 frames, at 100 Hz.
standing_s: 1
low_pass: {cutoff_hz: 3, order: 2}
sites: [S2, T11, S2-T11]
rom: excursion
trials:
  - name: repeated flexion
    movement: flexion
    repetitions: 35
    cycle_s: 4
    instruction: With outstretched arms, touch the low target on one beat and the high target on the next.
movement_quality: {skip_cycles: 5, cycles: 30, least_cycles: 20}
