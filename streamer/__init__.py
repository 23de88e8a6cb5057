"""The live side: discovery, inlet, outlets, journal, notifications and the daemon."""
