"""The statistics. Each is a function of weights and values, and knows nothing of designs."""
