"""Whether there is EEG to see: the grade of each channel, and the stage that says why a step is blind."""
