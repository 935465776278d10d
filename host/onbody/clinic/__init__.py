"""Clinic tests: Timed Up and Go, and leg agility. docs/clinic.md gives the methods."""
