"""Talking to nodes, real and virtual: finding, flashing and downloading."""
