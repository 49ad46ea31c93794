"""What every layer needs and none owns: errors, threads, progress, optional imports, safe files."""
