"""The range of the sensitivity setting. It stands apart from the card, so that importing it costs nothing."""

SENSITIVITIES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
"""A model's card holds a threshold for each of these, and others are interpolated."""
LEAST_SENSITIVITY, MOST_SENSITIVITY = SENSITIVITIES[0], SENSITIVITIES[-1]
DEFAULT_SENSITIVITY = 0.5
