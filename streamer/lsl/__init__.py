"""LSL itself: the network, discovery, inlets, outlets and timing."""
