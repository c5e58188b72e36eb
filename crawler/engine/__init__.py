"""The live crawl: session, scheduler, request planner, dispatcher, rate limiter and cache."""
