"""A social API on 127.0.0.1, for trying a crawl without spending quota."""
