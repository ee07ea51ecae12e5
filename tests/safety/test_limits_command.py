import argparse

import pytest

from operators.messages import Limit
from operators.settings import Settings
from wardstream.commands import limits
from wardstream.errors import UserError


def sent(monkeypatch, *flags):
    parser, fields = argparse.ArgumentParser(), {}
    limits.add_arguments(parser)
    monkeypatch.setattr(limits, "send_control", lambda args, kind, **given: fields.update(given))
    limits.run(parser.parse_args(["p1", "--brokers=127.0.0.1:1", *flags]), Settings())
    return fields


def test_ordinary_and_extreme_limits_go_in_one_message(monkeypatch):
    flags = "--limit=hr=32:", "--extreme=hr=28:180", "--limit=spo2=default", "--round-interval=3600"
    fields = sent(monkeypatch, *flags)
    assert fields["limits"] == {"hr": Limit(32, None, 28, 180), "spo2": None}
    assert fields["round_interval"] == 3600


@pytest.mark.parametrize(
    "flags",
    [(), ("--limit=hr=90:40",), ("--limit=hr=40:", "--extreme=hr=50:"), ("--extreme=hr=x",)],
)
def test_limits_that_make_no_sense_are_refused(monkeypatch, flags):
    with pytest.raises(UserError):
        sent(monkeypatch, *flags)


def test_a_profile_is_sent_only_if_the_ward_has_it(monkeypatch):
    assert sent(monkeypatch, "--profile=copd")["profile"] == "copd"
    with pytest.raises(UserError, match="known are adult, copd"):
        sent(monkeypatch, "--profile=cpod")
