"""Experiments as the caller sees them: settings, samples and reports."""
