from types import SimpleNamespace

from flows.live.outages import OutageAlerts
from flows.live.partition import OUTAGE_AFTER, LastHeard, PartitionState
from flows.live.probe import Mark
from operators.messages import Acknowledge

SOUND_ALERTS_TOPIC = SimpleNamespace(queue_of=lambda key: SimpleNamespace(partition=0))


def partition():
    return PartitionState(0, next_offset=5, heard={"p1": LastHeard(0, 100)})


def probe(state, seconds, end, broker_up=True, drained=True):
    """The states of the alerts that a mark a second brings about."""
    outages, states = OutageAlerts(SOUND_ALERTS_TOPIC), []
    for now in seconds:
        mark = Mark(0, now, end, broker_up)
        state.note(mark, grace=0)
        state.judge_reading(mark, now, drained)
        states += [alert.state for alert in outages.review(state, now)]
    return states


def test_only_a_lasting_fault_of_the_partition_itself_is_announced():
    assert probe(partition(), range(9), None) == []  # A change of leader.
    assert probe(partition(), range(60), None, broker_up=False) == []
    assert probe(partition(), range(60), 9, drained=False) == []  # Behind a backlog.
    assert probe(partition(), [0, 600], None) == []  # This process was frozen.
    assert probe(partition(), range(60), None) == ["raised"]
    assert probe(partition(), range(60), 9) == ["raised"]  # It grows, but nothing is delivered.


def test_an_inherited_alert_stays_until_the_new_owner_knows_better():
    def successor():
        old, new = partition(), partition()
        probe(old, range(20), None)
        new.journal = old.journal
        new.inherited_alerts = {alert.id for alert in old.journal.outage_alerts.values()}
        return new

    state = successor()
    assert probe(state, range(int(OUTAGE_AFTER)), None) == []
    assert probe(state, range(int(OUTAGE_AFTER), 60), None) == ["cleared", "raised"]
    assert probe(state, [60], 5) == ["cleared"]
    assert probe(successor(), [0], 5) == ["cleared"]


def test_an_outage_alert_escalates_and_its_acknowledgement_ends():
    state, outages, sent = partition(), OutageAlerts(SOUND_ALERTS_TOPIC), []
    for now in range(1100):
        mark = Mark(0, now, None, True)
        state.judge_reading(mark, now, drained=True)
        sent += outages.review(state, now)
        sent += outages.acknowledge(state, [Acknowledge("p1", 0, by="Ada")] * (now == 400), now)
    assert [(a.t - sent[0].t, a.priority, a.reason, a.by) for a in sent] == [
        (0, "medium", "new", None),
        (300, "high", "unanswered", None),
        (390, "high", "", "Ada"),
        (990, "medium", "reminder", None),
    ]
    assert state.journal.outage_alerts == {"p1": sent[-1]}
