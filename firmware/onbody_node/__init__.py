"""The firmware: sensors, the sampling loop, storage and the link to the host."""
