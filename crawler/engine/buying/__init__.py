"""From a need to a response, within the budget and the rate limits."""
