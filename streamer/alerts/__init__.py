"""Alarms, their publishing, and the contacts who are told."""
