"""Everything around the core that has a socket, a clock, a thread or a process."""
