"""The way to a service: addresses, credentials, and calls that survive faults and forks."""
