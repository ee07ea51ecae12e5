"""What an alarm committee asks: how many alarms, of what, when, and what a change would do."""
