"""Many files, or the pieces of long ones, run side by side and resumed after any interruption."""
