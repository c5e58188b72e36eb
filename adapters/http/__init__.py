"""Any JSON API as a graph, from a description in TOML."""
