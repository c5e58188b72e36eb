"""What a crawl remembers, in one SQLite file. The format is public; these modules are not."""
