"""The compiled machine. Everything here runs without Python objects."""
