"""Recordings: what one holds, and reading and writing them."""
