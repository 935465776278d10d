"""Reading the logs that nodes write."""
