"""Who gets in: the address, the people, and the guard that every request passes."""
