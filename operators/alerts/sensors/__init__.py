"""Step 1. For each signal: its cadence, whether it is live and believable, how long beyond."""
