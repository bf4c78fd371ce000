"""Sources: files, pictures, cameras and streams."""
