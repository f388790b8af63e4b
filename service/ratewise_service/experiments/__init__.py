"""Experiments in memory: their settings, their reports, and what is learned from them."""
