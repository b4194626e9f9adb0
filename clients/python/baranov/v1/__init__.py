"""The gRPC stubs, generated from proto/baranov/v1 by scripts/generate.py."""
