"""Where two feet went: from their sensors, and the range between them."""
