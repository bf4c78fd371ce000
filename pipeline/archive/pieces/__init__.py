"""One long video as pieces that are enhanced apart and joined without re-encoding."""
