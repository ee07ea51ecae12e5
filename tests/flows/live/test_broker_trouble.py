import time

import psutil

from operators.messages import Acknowledge
from scripts.servers import Broker
from tests.flows.live.relay import Relay
from tests.flows.live.rig import readings
from tests.servers import fresh_cluster, wait_until


def test_thirty_seconds_without_the_broker_lose_nothing_and_raise_nothing(redis_url, make_rig):
    broker = Broker()
    with Relay(broker.port) as relay:
        broker.advertised_port = relay.port
        with broker:
            rig = make_rig(fresh_cluster(f"127.0.0.1:{relay.port}"), redis_url)
            rig.settings = ("--set=timeline.lateness=20",)  # Silence counts from 30 s, as usual.
            replica = rig.start("--stall-timeout=20")
            rig.settle(replica)
            rig.keep_feeding()
            wait_until(lambda: replica.metric("samples_total"), "results")
            memory = psutil.Process(replica.process.pid).memory_info
            before = memory().rss
            relay.is_cut = True
            time.sleep(31)
            assert replica.get("/readyz") == (503, "Kafka is unreachable\n")
            assert replica.get("/healthz")[0] == 200
            assert "ERROR flows.live.probe: Kafka is unreachable" in replica.log
            assert memory().rss < before + 50e6
            relay.is_cut = False
            rig.check()
            assert replica.terminate() == 0


def test_a_broker_that_comes_back_empty_is_read_from_its_start(redis_url, make_rig):
    with Broker() as broker:
        old = make_rig(fresh_cluster(broker.address), redis_url)
        old.send(readings("p1", 0, 300, spo2=78))
        replica = old.start()
        raised = old.wait_for_alert("p1", "limit")
        old.wait_until_saved()
        broker.stop()
        broker.start()
        new = make_rig(old.cluster, redis_url)
        new.send(readings("p1", 300, 500, spo2=97))  # Fewer than the stored offset.
        new.send([Acknowledge("p1", 0), *readings("p1", 500, 520, spo2=97)])  # It is latched.
        assert new.wait_for_alert("p1", "limit", "cleared")["id"] == raised["id"]
        assert "the topic was recreated" in replica.log

        broker.stop()
        assert replica.terminate() == 0


def test_a_refused_output_is_loud_and_does_not_hold_up_alerts(rig):
    rig.send(readings("p1", 0, 200, spo2=78))
    replica = rig.start("--kafka-option=producer.message.max.bytes=1000")
    rig.wait_for_alert("p1", "limit")
    rig.wait_until_saved()
    assert replica.metric("delivery_failures_total") >= 1
    assert f"a message to {rig.cluster.topics.vitals} was not delivered" in replica.log
