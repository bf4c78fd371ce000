"""Picture maths on arrays: no files, no threads, no codecs."""
