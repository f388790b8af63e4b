"""Generated stubs of the wire contract. `make stubs` rewrites them from protos/."""
