"""The compiled parts of regression."""
