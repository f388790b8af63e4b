"""Running a program on one case, a step at a time, and measuring its errors."""
