"""What the dashboard and the commands say about a run, from the read-only RPCs alone."""
