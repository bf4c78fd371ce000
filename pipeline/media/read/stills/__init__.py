"""Picture formats that FFmpeg does not read whole. Their libraries are imported only when needed."""
