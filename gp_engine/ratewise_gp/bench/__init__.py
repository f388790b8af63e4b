"""Many runs at once: problems by schemes by seeds, their records, and tables and figures."""
