"""Standing, walking, sitting and lying, from thresholds on several nodes."""
