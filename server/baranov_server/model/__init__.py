"""A spec, its tables and the plugins, assembled into one objective."""
