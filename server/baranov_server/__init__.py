"""The Baranov server. Plugins import `baranov_server.sdk`; the rest is private."""
