"""The commands: their options and what they print. The work is done elsewhere."""
