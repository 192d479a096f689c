"""Names to objects: TOML entries in the built-in catalogue and in workspaces, and plugins."""
