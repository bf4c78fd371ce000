"""The local web page for tuning a chain by eye."""
