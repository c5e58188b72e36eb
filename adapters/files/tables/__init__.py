"""A user's tables: attributes, posts, labels, ids, servers and totals. `reader.py` reads all."""
