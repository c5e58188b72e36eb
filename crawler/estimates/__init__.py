"""From samples to answers with intervals. Live crawls and the lab share all of it."""
