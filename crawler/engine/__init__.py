"""The live crawl: walkers, the answers that they share, and the gate that pays for them."""
