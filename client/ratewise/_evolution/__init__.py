"""What the integrations with evolutionary frameworks share."""
