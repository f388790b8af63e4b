"""The parts of `ratewise.torch`."""
