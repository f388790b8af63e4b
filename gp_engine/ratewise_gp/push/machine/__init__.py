"""The state of a Push machine and the values that it holds, as compiled code sees them."""
