"""Training for the depth profile: single channels of rodents and of depth electrodes."""
