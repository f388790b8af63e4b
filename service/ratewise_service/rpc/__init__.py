"""The RPCs, and the gRPC port that serves them."""
