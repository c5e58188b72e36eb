"""Drawing accounts or records for a user to label, and reading the labels back."""
