"""What is said of each area, as blocks: one function serves its command, `--verbose` and the report."""
