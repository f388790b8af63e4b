"""Programs from examples of their inputs and outputs."""
