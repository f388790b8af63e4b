"""Reading the files and tables that users bring."""
