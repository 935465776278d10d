"""The shoe set-up: a sensor on each foot, and the ranger. Only such a node gets these files."""
