"""Sensor drivers: one chip family to a file."""
