"""The background of the EEG in the terms of intensive care: its continuity, voltage, frequency and symmetry."""
