"""Putting several nodes, and outside recordings, on one timeline."""
