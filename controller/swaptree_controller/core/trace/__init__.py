"""Follow one frame through the rules that the switches hold. No frame is sent."""
