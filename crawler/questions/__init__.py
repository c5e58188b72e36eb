"""From the text of a question to a `Question`, and from a column to its conditions and groups."""
