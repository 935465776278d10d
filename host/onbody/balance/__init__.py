"""Balance, from the force under each foot and where the feet are."""
