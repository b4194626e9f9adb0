"""Tables laid over the model's years and ages."""
