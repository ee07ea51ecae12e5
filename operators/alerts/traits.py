"""How each vital behaves in an adult, as far as alerts need to know."""

from operators.signals import VITALS

TRAITS = {name: vital.traits for name, vital in VITALS.items()}

TWIN = {"hr": "pulse", "pulse": "hr"}
"""Two measurements of one quantity."""

CARRIED_BY: dict[str, tuple[str, ...]] = {
    "ecg": ("hr", "resp"),
    "ppg": ("pulse", "spo2", "resp"),
    "abp": ("sbp", "dbp", "map", "pulse"),
    "radar": ("hr", "resp"),
}
"""The vitals that trouble on a waveform channel can take with it."""

SLOT = 5.0
"""Seconds between looks at the patient as a whole: one slot of the decision window."""

HELD_AFTER = 110.0
"""Seconds without change after which a number is held, not live. BIDMC's longest run is 106."""
LONGEST_DOUBT = 150.0
"""Seconds for which anything short of live evidence may hold an alarm back."""
PULSE_LAGS_UP_TO = 90.0
"""Seconds. An oximeter shows a fading pulse for a while after an arrest, but not for this long."""
PULSE_DROPOUT = 10.0
"""Seconds that an oximeter may lose to a movement of the hand, without the pulse having ended."""
