"""A live crawl from its start to its last checkpoint."""
