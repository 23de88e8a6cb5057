"""The client's side of a daemon: finding one, adding a bed to it, labels, and what a monitor hears and says."""
