"""Results, with their tables and files."""
