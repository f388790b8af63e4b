"""Which families the controllers may be tuned on, and which are held out, whole.

Each name is a module: in `tuning/` or in `held_out/`. A family whose results have led to a change
of a controller is held out no longer, and moves to the first list.
"""

TUNING = (
    "annealing",
    "large_neighbourhood",
    "iterated_local_search",
    "genetic_algorithms",
    "differential_evolution",
    "particle_swarms",
    "evolution_strategies",
    "costly_outcomes",
)

HELD_OUT = (
    "multi_objective",
    "genetic_programming",
    "quality_diversity",
    "ant_colonies",
)
