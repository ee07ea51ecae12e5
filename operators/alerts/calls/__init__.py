"""Step 4. Decides whether an episode sounds, and why, and words its messages."""
