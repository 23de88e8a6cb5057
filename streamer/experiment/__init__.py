"""What an experiment wants of a bed: its scores as numbers on LSL, and a trigger for a closed loop."""
