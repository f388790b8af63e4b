"""The version of both distributions, whose builds read it here."""

__version__ = "0.3.0"
