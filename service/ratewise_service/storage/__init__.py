"""The log of reports, in SQLite or PostgreSQL. It knows nothing of what the reports mean."""
