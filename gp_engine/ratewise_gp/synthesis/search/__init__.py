"""How typed programs are searched for: evolution on samples of the cases, beside an enumeration."""
