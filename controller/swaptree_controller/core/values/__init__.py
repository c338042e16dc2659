"""What the stages speak of: a forest, a switch's forwarding, the time."""
