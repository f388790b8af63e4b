"""Rate controllers: pure, seeded maths that knows nothing of gRPC, SQL or protobuf."""
