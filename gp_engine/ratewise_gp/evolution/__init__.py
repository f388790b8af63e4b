"""The evolution loop and its parts. It leaves what a genome means to a `Representation`."""
