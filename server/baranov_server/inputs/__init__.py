"""From the bytes that a client sends to checked tables and specs."""
