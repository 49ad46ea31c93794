"""What an experiment is made of: its cases, rows, checkpoints and output folder."""
