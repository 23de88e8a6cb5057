"""The daemon's side of a command: checking its signature, carrying it out and answering."""
