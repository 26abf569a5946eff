"""The simulated subject, played in real time for emulated devices."""

import asyncio
import math
import random
import time

import numpy as np
from support import Trial, seconds

from spinegraph.drivers.simulator.subject import Build, Move

MOVES = [Move("flexion", effort=0.6, pause_s=6.5), "flexion", "lateral_left", "rotation_right"]


class Wearer:
    """Stands still until `begin`, so that the sensors can be connected first."""

    def __init__(self, rig, rate_hz):
        self.rate_hz = rate_hz
        # Waiting loops over the first seconds, where sway would add up to a false gyro bias.
        self.trial = Trial(MOVES, rig, Build(sway_rad=0), standing_s=3, rate_hz=rate_hz)
        self._samples = list(self.trial.sensors.values())
        self._orientations = self.trial.simulation.sensor_poses(seconds(self._samples[0].motion))[0]
        self._first_tick = math.inf
        self.tapped = {}

    def tick(self):
        return int(time.monotonic() * self.rate_hz)

    def begin(self):
        self._first_tick = self.tick()

    @property
    def elapsed_s(self):
        return (self.tick() - self._first_tick) / self.rate_hz

    def reading(self, sensor, tick):
        """In g, deg/s and µT, and the true orientation, scalar first."""
        samples, index = self._samples[sensor], tick - self._first_tick
        index = index if 0 <= index < len(samples.motion) else tick % int(2.5 * self.rate_hz)
        row = samples.motion.rows[index]
        acc_g = row[:3] / 9.80665 + self.tapped.pop(sensor, 0)
        return (
            acc_g,
            np.degrees(row[3:6]),
            samples.field.rows[index] * 1e6,
            self._orientations[index, sensor],
        )

    async def play(self, device):
        """Hands the device its samples in bursts, as a radio would."""
        rng, sent = random.Random(0), self.tick()
        while True:
            await asyncio.sleep(rng.uniform(0.03, 0.05))
            first, sent = sent + 1, self.tick()
            for tick in range(first, sent + 1):
                if device.streaming and not device.mute:
                    device.sample(tick)
