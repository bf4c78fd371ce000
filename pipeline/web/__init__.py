"""What runs in a browser, and the guard before it."""
