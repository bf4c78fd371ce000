"""The parts of live sources and outputs that talk to FFmpeg."""
