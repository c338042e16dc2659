"""The controller's logic: events and the time in, effects out. No I/O, clock or thread."""
