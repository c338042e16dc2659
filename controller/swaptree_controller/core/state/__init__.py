"""The controller's state as a frozen value, which any thread may read, and as JSON."""
