"""Train the classifier that tells a fall from any other impact."""
