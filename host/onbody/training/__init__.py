"""Making models from labelled recordings, and scoring them."""
