"""What flows and groups do to a frame. Traces and the model switches both go by this."""
