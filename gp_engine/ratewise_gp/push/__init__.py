"""The Push language: genomes, instructions and a compiled interpreter."""
