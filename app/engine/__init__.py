"""What the questions in `analytics` share: planning a run, limits on cost, scenarios, and a quote's cached state."""
