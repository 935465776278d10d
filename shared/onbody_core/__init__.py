"""Algorithms and formats. The same files run on the node and on the host."""
