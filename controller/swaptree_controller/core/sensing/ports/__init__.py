"""What is behind each port."""
