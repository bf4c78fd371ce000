"""Many files, or one long one: folders, pieces, workers, reports and their verification."""
