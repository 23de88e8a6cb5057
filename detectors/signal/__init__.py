"""From a source's samples to the clean windows that detectors judge."""
