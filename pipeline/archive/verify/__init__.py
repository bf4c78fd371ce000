"""Running a report's job again, to see that nothing has changed."""
