"""Step 2. Checks that read the sensors and return what holds."""
