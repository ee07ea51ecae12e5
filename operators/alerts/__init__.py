"""Turns readings into alerts, in four steps that each read the one before and return values.

    readings -> sensors -> conditions -> episodes -> calls -> Alert

`assessment` runs the first two, for live data and for backlogs. `alarms` runs the last two, for the
alert stage, the watchdog and outages.
"""
