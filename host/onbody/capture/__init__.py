"""Recording from a node, with labels, while someone moves."""
