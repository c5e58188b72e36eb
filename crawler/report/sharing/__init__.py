"""A replication file: for each question, the weighted rows that answer it, and nobody's name."""
