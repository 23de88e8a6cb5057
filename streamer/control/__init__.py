"""Finding, starting and commanding a daemon, and a monitor's feed of EEG."""
