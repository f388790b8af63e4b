"""Alembic's scripts. A released one is never edited: add another, and list it in the schema."""
