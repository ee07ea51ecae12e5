"""The catalogue of vitals, per-beat features and waveform channels.

A vital is declared here alone: settings, file readers, HL7, FHIR and the ward page follow.
"""

import math

from operators.vital import Codes, DefaultLimits, Display, Traits, Vital, catalogue

_PRESSURE_SITES = {
    150036: "BLD_ART_ABP",
    150032: "BLD_ART",
    150020: "BLD_NONINV",
    150300: "CUFF",
    150016: "BLD",
}


def _pressure_codes(part: int, ending: str) -> dict[str, str]:
    return {
        str(code + part): f"MDC_PRESS_{site}_{ending}" for code, site in _PRESSURE_SITES.items()
    }


VITALS: dict[str, Vital] = catalogue(
    Vital(
        "hr",
        "Heart rate",
        "/min",
        normal=(60, 100),
        critical=(35, 150),
        sensor=(0, 350),
        resolution=1,
        device="ecg",
        limits=DefaultLimits(
            low=41, high=130, very_low=35, very_high=150, serious_low=40, serious_high=140
        ),
        traits=Traits(margin=4, swing=20, jump=20, believable=(0, 300)),
        spellings="heartrate heartrates hrate ecghr hrecg ecgheartrate heartrateecg ecgrate hf"
        " herzfrequenz fc frequencecardiaque frecuenciacardiaca bpm",
        codes=Codes(
            mdc={"147842": "MDC_ECG_HEART_RATE"},
            loinc=("76282-3", "8867-4"),
            fhir={"8867-4": "Heart rate"},
            fhir_profile="heartrate",
        ),
        display=Display("HR", 30, "#7fdca4"),
    ),
    Vital(
        "pulse",
        "Pulse",
        "/min",
        normal=(60, 100),
        critical=(35, 150),
        sensor=(0, 350),
        resolution=1,
        device="oximeter",
        limits=DefaultLimits(
            low=41, high=130, very_low=35, very_high=150, serious_low=40, serious_high=140
        ),
        traits=Traits(margin=4, swing=20, jump=20, believable=(0, 300)),
        spellings="pulserate pr puls pouls pulso spo2pulse pulsespo2 spo2pr prspo2 plethhr"
        " spo2pulserate",
        codes=Codes(
            mdc={
                "149530": "MDC_PULS_OXIM_PULS_RATE",
                "149522": "MDC_BLD_PULS_RATE_INV",
                "149538": "MDC_PLETH_PULS_RATE",
                "149514": "MDC_PULS_RATE",
                "149546": "MDC_PULS_RATE_NON_INV",
                "192741": "MDC_PRESS_BLD_NONINV_PULS_RATE",
            },
            loinc=("8889-8",),
            fhir={"8867-4": "Heart rate"},
            fhir_profile="heartrate",
        ),
        display=Display("Pulse", 30, "#7fdca4"),
    ),
    Vital(
        "resp",
        "Breathing rate",
        "/min",
        normal=(12, 20),
        critical=(5, 32),
        sensor=(0, 150),
        resolution=1,
        device="respiration",
        limits=DefaultLimits(
            low=9, high=24, very_low=6, very_high=35, serious_low=7.5, serious_high=32.5
        ),
        # Breathing really can stop, or double, from one breath to the next.
        traits=Traits(margin=1, swing=5, jump=math.inf, believable=(0, math.inf)),
        spellings="rr resprate respiratoryrate respirationrate respiration respirations"
        " breathingrate breathrate breathing breaths br respiratory rresp awrr"
        " atemfrequenz frequencerespiratoire",
        codes=Codes(
            mdc={
                "151594": "MDC_CO2_RESP_RATE",
                "151570": "MDC_AWAY_RESP_RATE",
                "151562": "MDC_RESP_RATE",
                "151554": "MDC_RESP_RATE",
                "151578": "MDC_TTHOR_RESP_RATE",
                "151552": "MDC_RESP",
                "151650": "MDC_ACOUSTIC_RESP_RATE",
                "151658": "MDC_PULS_OXIM_PLETH_RESP_RATE",
            },
            loinc=("9279-1",),
            fhir={"9279-1": "Respiratory rate"},
            fhir_profile="resprate",
        ),
        display=Display("RR", 12),
    ),
    Vital(
        "spo2",
        "SpO2",
        "%",
        normal=(95, 100),
        critical=(82, 100),
        sensor=(1, 100),
        resolution=1,
        device="oximeter",
        limits=DefaultLimits(low=92, high=100, very_low=85, very_high=100, serious_low=88),
        traits=Traits(margin=1, swing=3, jump=4, believable=(55, 100)),
        spellings="sp02 sao2 so2 o2sat o2sats osat sat sats saturation o2saturation"
        " oxygensaturation oxygensat bloodoxygen pulseox pulseoximetry"
        " o2saturationpulseoxymetry plethspo2 sauerstoffsattigung",
        codes=Codes(
            mdc={"150456": "MDC_PULS_OXIM_SAT_O2"},
            loinc=("59408-5", "2708-6", "2710-2", "20564-1"),
            fhir={
                "2708-6": "Oxygen saturation in Arterial blood",
                "59408-5": "Oxygen saturation in Arterial blood by Pulse oximetry",
            },
            fhir_profile="oxygensat",
        ),
        display=Display("SpO₂", 10, "#9db8ff"),
    ),
    Vital(
        "sbp",
        "Systolic pressure",
        "mmHg",
        normal=(90, 120),
        critical=(70, 220),
        sensor=(10, 350),
        resolution=1,
        device="bp",
        spot_check=True,
        limits=DefaultLimits(low=91, high=219, very_low=80, very_high=240, serious_low=85),
        traits=Traits(margin=5, swing=25, jump=25, believable=(40, 270)),
        codes=Codes(
            mdc=_pressure_codes(1, "SYS"),
            loinc=("76215-3", "8480-6", "76534-7"),
            fhir={"8480-6": "Systolic blood pressure"},
            ucum="mm[Hg]",
        ),
        display=Display("BP", 40, "#cdb4f0"),
    ),
    Vital(
        "dbp",
        "Diastolic pressure",
        "mmHg",
        normal=(60, 80),
        critical=(30, 130),
        sensor=(3, 300),
        resolution=1,
        device="bp",
        spot_check=True,
        limits=DefaultLimits(low=35, high=120, very_low=25, very_high=140),
        traits=Traits(margin=3, swing=18, jump=18, believable=(15, 180)),
        codes=Codes(
            mdc=_pressure_codes(2, "DIA"),
            loinc=("76213-8", "8462-4", "76535-4"),
            fhir={"8462-4": "Diastolic blood pressure"},
            ucum="mm[Hg]",
        ),
        display=Display("BP", 30, "#cdb4f0"),
    ),
    Vital(
        "map",
        "Mean pressure",
        "mmHg",
        normal=(70, 100),
        critical=(50, 150),
        sensor=(5, 320),
        resolution=1,
        device="bp",
        spot_check=True,
        limits=DefaultLimits(low=60, high=150, very_low=50, very_high=170, serious_low=60),
        traits=Traits(margin=3, swing=20, jump=20, believable=(25, 210)),
        codes=Codes(
            mdc=_pressure_codes(3, "MEAN"),
            loinc=("76214-6", "8478-0", "76536-2"),
            fhir={"8478-0": "Mean blood pressure"},
            ucum="mm[Hg]",
        ),
        display=Display("MAP", 30, "#cdb4f0"),
    ),
    Vital(
        "temp",
        "Temperature",
        "°C",
        normal=(36.1, 37.2),
        critical=(34, 40.5),
        sensor=(15, 46),
        resolution=0.1,
        device="temp",
        spot_check=True,
        limits=DefaultLimits(low=35.1, high=39.0, very_low=34.0, very_high=40.5, serious_high=40.0),
        traits=Traits(margin=0.2, swing=0.8, jump=0.6, believable=(35.1, 42.5)),
        spellings="temperature bodytemp bodytemperature tcore tblood temperatur temperatura bt",
        codes=Codes(
            mdc={
                "150368": "MDC_TEMP_CORE",
                "188436": "MDC_TEMP_BLD",
                "150372": "MDC_TEMP_ESOPH",
                "150348": "MDC_TEMP_FOLEY",
                "150380": "MDC_TEMP_NASOPH",
                "188420": "MDC_TEMP_RECT",
                "150364": "MDC_TEMP_BODY",
                "188424": "MDC_TEMP_ORAL",
                "150392": "MDC_TEMP_TYMP",
                "188428": "MDC_TEMP_EAR",
                "188452": "MDC_TEMP_AXILLA",
                "188496": "MDC_TEMP_AXIL",
                "150344": "MDC_TEMP",
            },
            loinc=("8329-5", "60836-4", "8332-9", "8310-5", "8331-1", "8333-7", "8328-7"),
            fhir={"8310-5": "Body temperature"},
            fhir_profile="bodytemp",
            ucum="Cel",
        ),
        display=Display("Temp", 2),
    ),
    Vital(
        "glucose",
        "Glucose",
        "mg/dL",
        normal=(70, 140),
        critical=(45, 400),
        sensor=(5, 2000),
        resolution=1,
        device="glucose",
        spot_check=True,
        limits=DefaultLimits(low=70, high=300, very_low=54, very_high=400, serious_low=69.5),
        traits=Traits(margin=5, swing=50, jump=30, believable=(15, 900)),
        spellings="bloodglucose bloodsugar bg bgl glu gluc cgm sgv glucoselevel glucosevalue"
        " gl bgreading bloodglucoselevel sensorglucose glukose blutzucker glycemie",
        codes=Codes(
            mdc={
                "160200": "MDC_CONC_GLU_ARTERIAL_WHOLEBLOOD",
                "160204": "MDC_CONC_GLU_ARTERIAL_PLASMA",
                "160192": "MDC_CONC_GLU_VENOUS_WHOLEBLOOD",
                "160196": "MDC_CONC_GLU_VENOUS_PLASMA",
                "160184": "MDC_CONC_GLU_CAPILLARY_WHOLEBLOOD",
                "160188": "MDC_CONC_GLU_CAPILLARY_PLASMA",
                "160364": "MDC_CONC_GLU_UNDETERMINED_WHOLEBLOOD",
                "160368": "MDC_CONC_GLU_UNDETERMINED_PLASMA",
                "160020": "MDC_CONC_GLU_GEN",
                "160212": "MDC_CONC_GLU_ISF",
            },
            loinc=(
                "2345-7",
                "2339-0",
                "41653-7",
                "32016-8",
                "99504-3",
                "15074-8",
                "14743-9",
                "51596-5",
                "105272-9",
                "14749-6",
                "14771-0",
                "2340-8",
                "1558-6",
            ),
            fhir={"2339-0": "Glucose [Mass/volume] in Blood"},
        ),
        display=Display("Glucose", 50),
    ),
)

FEATURES: dict[str, str] = {
    "pep": "ms",
    "lvet": "ms",
    "rr_interval": "ms",
    "pat": "ms",
    "ptt": "ms",
    "pat_normalised": "fraction of the beat",
    "hrv_time": "ms",
    "hrv_poincare": "ratio",
    "hrv_frequency": "ratio",
    "ppg_amplitude": "input units",
    "pvi": "%",
}
"""Per-beat features and their units. Heart rate enters as its inverse, `rr_interval`."""

CHANNELS: tuple[str, ...] = (
    *("ecg", "ppg", "abp", "icg", "scg", "pcg", "emg", "eeg"),
    *("accel_x", "accel_y", "accel_z", "impedance", "lead_off"),
    *("resp_wave", "co2"),
)
