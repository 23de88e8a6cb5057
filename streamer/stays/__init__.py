"""A patient's stay: its record in memory, its burden, and taking it up again after a restart."""
