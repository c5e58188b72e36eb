"""A poll as its files hold it. Reading it sends no request."""
