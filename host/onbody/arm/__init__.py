"""Position from radio fingerprints, and an arm's posture from that and its tilt."""
