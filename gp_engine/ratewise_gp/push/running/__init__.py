"""The ways in which Python runs programs: on a machine, or on whole columns of floats."""
