"""Step 3. Groups what holds into episodes, and says when each begins and is over."""
