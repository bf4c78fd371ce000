"""Everything that touches the world: configs, files, cameras, the command line."""
