"""Known graphs, sold as a service would sell them."""
