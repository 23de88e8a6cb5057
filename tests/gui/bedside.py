"""What the monitor's tests stand on."""

import numpy as np

from ictalwatch.gui.glance import PRIORITIES
from ictalwatch.gui.sound import waveform

SOUNDS = {**{priority: waveform(priority) for priority in PRIORITIES}, "test": waveform(*PRIORITIES)}


class Loudspeaker:
    """Notes what it is given to play, by ear."""

    def __init__(self):
        self.problem, self.played = "", []

    def play(self, samples):
        self.played += [name for name, sound in SOUNDS.items() if np.array_equal(sound, samples)]

    def stop(self):
        pass
