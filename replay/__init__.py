"""The synthetic patient, and recordings played as LSL streams."""
