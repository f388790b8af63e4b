"""Learning rates for a training loop, whatever its framework."""
