"""The pages for whoever is on call: the ward, a stay and its alarms."""
