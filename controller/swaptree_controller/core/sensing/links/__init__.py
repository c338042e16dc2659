"""Which ports are joined, and whether those links work."""
