"""The client's side of a daemon: finding one, adding a bed to it, labels, and a monitor's feed of EEG."""
