"""Function minimization by the genetic algorithm of the paper's section 4.1."""
