"""The shipped network, which knows a seizure by its rhythm and its course and cannot see its size."""
