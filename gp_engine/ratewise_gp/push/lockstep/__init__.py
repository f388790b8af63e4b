"""Running a program once for all the cases on which it takes the same path."""
