"""Function minimization: the paper's genetic algorithm, and differential evolution in a box."""
