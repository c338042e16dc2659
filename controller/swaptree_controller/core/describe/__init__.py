"""Read the stages, and describe them as a `State`. Nothing here changes a stage."""
