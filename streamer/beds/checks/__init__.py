"""Whether a bed sees: the guard, and the checks that tell it why not."""
