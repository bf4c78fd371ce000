"""Makes dark, flat or foggy video watchable, in real time, on a CPU."""
