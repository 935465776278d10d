"""Ultrasound pings on the host: reading, measuring, simulating and calibrating."""
