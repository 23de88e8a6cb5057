"""Real-time EEG seizure detection."""
