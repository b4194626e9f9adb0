"""The gRPC server: its settings, its handlers and who may call them."""
