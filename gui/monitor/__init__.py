"""The bedside monitor and the ward view."""
