"""Jobs and their tasks, the exception queue and backups."""
