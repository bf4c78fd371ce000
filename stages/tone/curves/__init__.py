"""Global methods: each maps a histogram to a tone curve."""
