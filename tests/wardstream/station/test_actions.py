import json
import time
from ipaddress import ip_network

import pytest

from flows.tail import Tail
from operators.codec import decode, encode
from operators.messages import Admit, Discharge, Limit, Observation, PatientSettings, Vitals
from tests.servers import brokers, cluster, kafka_flags, read_at_least  # noqa: F401
from tests.wardstream.station.client import station
from tests.wardstream.station.wards import START, result
from wardstream.cli import main
from wardstream.station.actions import REQUESTS

EXAMPLES = {
    "acknowledge": {"ids": ["a1"]},
    "admit": {"patient": "p2", "bed": "Bed 2"},
    "move": {"bed": "Bed 3"},
    "discharge": {},
    "observations": {"values": {"temp": 37.2}, "oxygen": False},
    "limits": {"limits": {"hr": {"low": 45}}, "spo2_scale": 2},
    "profile": {"profile": "copd"},
    "standby": {"seconds": 600, "reason": "Shower"},
}


def question(response):
    assert response.status == 409
    return json.loads(response.body)["question"]


@pytest.mark.parametrize("action", REQUESTS)
def test_every_action_passes_the_same_checks_and_records_who_did_it(action):
    user, fields = {"X-User": "Zoe"}, EXAMPLES[action]
    with station(user_header="X-User", trusted_proxies=(ip_network("127.0.0.1"),)) as client:
        assert client.act(action, **fields).status == 401
        assert client.act(action, user | {"Origin": "https://x.example"}, **fields).status == 403
        assert client.act(action, user | {"Content-Type": "text/plain"}, **fields).status == 415
        assert client.sent == []
        assert client.act(action, user, **fields).status == 202
        assert {decode(encode(message)).by for message in client.sent} == {"Zoe"}
    with station() as client:
        assert client.act(action, **fields, by="").status == 400


@pytest.mark.parametrize("route", ["history?patient=p1", "strip?patient=p1&t=1", "handover"])
def test_the_history_needs_a_sign_in(route):
    with station(token="correct-horse-battery") as client:
        assert client.ask(f"/api/{route}").status == 401


def test_a_handover_is_of_the_ward_or_of_one_bed():
    with station() as client:
        client.board.add(result("p2", START))
        for query, expected in (("", ["p1", "p2"]), ("p2", ["p2"]), ("p9", [])):
            rows = client.get(f"/api/handover?patient={query}")["rows"]
            assert [row["patient"] for row in rows] == expected
        assert client.ask("/api/handover?hours=25").status == 400


def test_admitting_over_an_open_stay_shows_its_limits_and_asks():
    with station() as client:
        client.board.add(result("p1", START, bed="Bed 1", limits={"spo2": (85, 100)}))
        asked = question(client.act("admit", bed="Bed 5"))
        assert "in Bed 1" in asked and "SpO2 low 85" in asked
        assert client.sent == []
        client.act("admit", bed="Bed 5", same_patient=True)
        client.act("admit", bed="Bed 5", same_patient=False)
        assert list(map(type, client.sent)) == [Admit, Discharge, Admit]


def test_a_station_that_cannot_see_the_ward_asks_too():
    with station() as client:
        client.board.fault = "The station cannot read from Kafka."
        assert "cannot tell" in question(client.act("admit", patient="p7", bed="Bed 7"))


def test_a_bed_that_is_taken_is_vacated_only_on_request():
    with station() as client:
        assert "taken by p1" in question(client.act("admit", patient="p2", bed="bed1"))
        client.act("admit", patient="p2", bed="Bed 1", discharge=[])
        client.act("admit", patient="p2", bed="Bed 1", discharge=["p1", "p9"])
        sent = [(type(message), message.patient) for message in client.sent]
        assert sent == [(Admit, "p2"), (Discharge, "p1"), (Admit, "p2")]


@pytest.mark.parametrize(
    ("action", "fields", "doubt"),
    [
        ("observations", {"values": {"temp": 43}}, "critically high"),
        ("observations", {"values": {"glucose": 5.5}}, "5.5 mg/dL is critically low"),
        ("observations", {"values": {"sbp": 80, "dbp": 120}}, "not below systolic"),
        ("observations", {"values": {"hr": 140}}, "far from the monitor's 72"),
        ("limits", {"limits": {"spo2": {"low": 9}}}, "until below 9"),
    ],
)
def test_an_implausible_entry_is_questioned_and_can_be_confirmed(action, fields, doubt):
    with station() as client:
        for second in range(1, 6):
            client.board.add(result("p1", START + second))
        assert doubt in question(client.act(action, **fields))
        assert client.sent == []
        assert client.act(action, **fields, confirmed=True).status == 202


@pytest.mark.parametrize(
    ("action", "fields", "cause"),
    [
        ("observations", {"values": {"temp": 98.6}, "confirmed": True}, "15 to 46 °C"),
        ("observations", {"values": {"height": 170}}, "No vital"),
        ("observations", {}, "at least one"),
        ("limits", {"limits": {"hr": {"low": 140}}}, "must rise"),
        ("limits", {"limits": {"hr": {"low": 40, "very_low": 50}}}, "must rise"),
        ("limits", {"limits": {"spo2": {"low": 920}}}, "1 to 100"),
        ("limits", {}, "Nothing"),
        ("standby", {"seconds": 1e6}, "seconds"),
        ("move", {"bed": " "}, "the bed"),
        ("admit", {"patient": "p2 ", "bed": "2"}, "space"),
        ("discharge", {"patient": "p9"}, "no longer"),
    ],
)
def test_an_impossible_entry_is_refused_with_its_cause(action, fields, cause):
    with station() as client:
        response = client.act(action, **fields)
        assert response.status in (400, 409) and cause in response.body.decode()
        assert client.sent == []


def test_actions_carry_the_beds_clock_and_not_the_stations():
    with station() as client:
        client.act("observations", values={"resp": 18}, consciousness="voice")
        client.act("limits", limits={"hr": None, "temp": {"high": 38}})
        t = [message.t for message in client.sent]
        assert client.sent == [
            Vitals("p1", t[0], {"resp": 18}, by="Ana"),
            Observation("p1", t[0], None, "voice", "Ana"),
            PatientSettings("p1", t[2], {"hr": None, "temp": Limit(high=38)}, by="Ana"),
        ]
        assert START <= t[0] < START + 600 < time.time()


def test_the_commands_send_standby_and_a_fresh_admission(cluster):  # noqa: F811
    flags = ["p1", "--by=Ana", "--time=5", *kafka_flags(cluster)]
    assert main(["standby", *flags, "--minutes=721"]) == 2
    assert main(["standby", *flags, "--minutes=20", "--reason=X-ray"]) == 0
    assert main(["admit", *flags, "--bed=4", "--new-patient"]) == 0
    with Tail(cluster, [cluster.topics.raw], from_start=True) as tail:
        standby, *rest = (decode(each.value) for each in read_at_least(tail, 3))
    assert (standby.seconds, standby.reason, standby.by) == (1200, "X-ray", "Ana")
    assert rest == [Discharge("p1", 5, "Ana"), Admit("p1", 5, "4", "Ana")]


def test_a_profile_must_exist_and_one_that_silences_is_questioned():
    with station() as client:
        assert client.act("profile", profile="nonsense").status == 400
        assert "cardiac arrest" in question(client.act("profile", profile="comfort"))
        assert client.sent == []
        assert client.act("profile", profile="comfort", confirmed=True).status == 202
        assert [message.profile for message in client.sent] == ["comfort"]
