"""From a `Question` to an `Estimate`, for one crawl, a pool or a panel."""
