"""Finding where on the body a sensor is, from how it moves in walking."""
