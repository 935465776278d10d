"""The live view of nodes, and passing their falls on."""
