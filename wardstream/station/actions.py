"""What staff can do from the page: each request, its checks, and the messages it becomes."""

import unicodedata
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta, Struct

from operators.messages import (
    LONGEST_STANDBY,
    Acknowledge,
    Admit,
    Consciousness,
    Discharge,
    Limit,
    Message,
    Observation,
    PatientId,
    PatientSettings,
    ProfileName,
    Standby,
    Text,
    Vitals,
)
from wardstream.station.board import Board
from wardstream.station.entries import check_limits, check_readings, describe_limits
from wardstream.station.views import Tile


class ConflictError(Exception):
    """The ward is no longer as the request assumes."""


class QuestionError(Exception):
    """Nothing is sent until the request comes again with `field` set to one of the answers."""

    def __init__(self, question: str, field: str, answers: dict[str, Any]) -> None:
        super().__init__(question)
        choices = [{"label": label, "value": value} for label, value in answers.items()]
        self.content = {"question": question, "field": field, "answers": choices}


class Request(Struct, forbid_unknown_fields=True, kw_only=True):
    patient: PatientId
    by: Text = ""
    done: ClassVar[str] = "recorded"

    def messages(self, board: Board, t: float) -> list[Message]:
        """`t` is the bed's time. Raises `ValueError` for an entry that cannot be right."""
        raise NotImplementedError

    def tile(self, board: Board) -> Tile:
        if (tile := board.tile(self.patient)) is None:
            raise ConflictError("That patient is no longer on this ward.")
        return tile


class AcknowledgeRequest(Request):
    """Alerts are named, so that nobody acknowledges one they have not seen."""

    ids: Annotated[list[Text], Meta(min_length=1, max_length=50)]
    seconds: Annotated[float, Meta(ge=0)] | None = None
    done = "acknowledged"

    def messages(self, board: Board, t: float) -> list[Message]:
        tile = board.tile(self.patient)
        if not (tile and any(active.alert.id in self.ids for active in tile.alerts)):
            raise ConflictError("That alert is no longer active.")
        return [Acknowledge(self.patient, t, name, self.by, self.seconds) for name in self.ids]


class MoveRequest(Request):
    bed: Text
    discharge: list[PatientId] | None = None
    """Which of the bed's present occupants to discharge first."""
    done = "moved"

    def messages(self, board: Board, t: float) -> list[Message]:
        self.tile(board)
        return [*self.vacate(board), Admit(self.patient, t, self.bed.strip(), self.by)]

    def vacate(self, board: Board) -> list[Message]:
        bed = one_line(self.bed, "the bed")
        others = [patient for patient in board.occupants(bed) if patient != self.patient]
        if others and self.discharge is None:
            names = " and ".join(others)
            answers = {f"Discharge {names} first": others, f"Keep {names} as well": []}
            raise QuestionError(f"{bed} is taken by {names}.", "discharge", answers)
        leaving = [patient for patient in others if patient in (self.discharge or ())]
        return [Discharge(patient, board.time_at(patient), self.by) for patient in leaving]


class AdmitRequest(MoveRequest):
    same_patient: bool | None = None
    done = "admitted"

    def messages(self, board: Board, t: float) -> list[Message]:
        if one_line(self.patient, "the patient's id") != self.patient:
            raise ValueError("A patient's id cannot begin or end with a space.")
        if not self.patient.startswith(board.prefix):
            raise ValueError(f"This page shows only ids that start with {board.prefix}")
        one_line(self.bed, "the bed")
        if self.same_patient is None and (question := self._open_stay(board)):
            answers = {"Same patient: keep the stay": True, "New patient: start afresh": False}
            raise QuestionError(f"{question} Is this the same patient?", "same_patient", answers)
        ended = [Discharge(self.patient, t, self.by)] if self.same_patient is False else []
        return [*self.vacate(board), *ended, Admit(self.patient, t, self.bed.strip(), self.by)]

    def _open_stay(self, board: Board) -> str:
        tile, care = board.tile(self.patient), board.care(self.patient)
        if tile is None:
            unsure = board.fault or not board.history.loaded
            return f"The station cannot tell if {self.patient} has a stay open." if unsure else ""
        where = f" in {tile.bed}" if tile.bed else ""
        limits = describe_limits(care) if care else "limits that are not known here"
        return f"{self.patient} has a stay open{where}, with {limits}."


class DischargeRequest(Request):
    done = "discharged"

    def messages(self, board: Board, t: float) -> list[Message]:
        self.tile(board)
        return [Discharge(self.patient, t, self.by)]


class ObservationsRequest(Request):
    values: dict[str, float] = {}
    oxygen: bool | None = None
    consciousness: Consciousness | None = None
    confirmed: bool = False

    def messages(self, board: Board, t: float) -> list[Message]:
        doubts = check_readings(self.values, self.tile(board).vitals)
        if doubts and not self.confirmed:
            question = "\n".join([*doubts, "Is that right?"])
            raise QuestionError(question, "confirmed", {"Yes, record it": True})
        messages: list[Message] = []
        if self.values:
            messages.append(Vitals(self.patient, t, {**self.values}, by=self.by))
        if self.oxygen is not None or self.consciousness:
            messages.append(Observation(self.patient, t, self.oxygen, self.consciousness, self.by))
        if not messages:
            raise ValueError("Enter at least one observation.")
        return messages


class LimitsRequest(Request):
    limits: dict[str, Limit | None] = {}
    spo2_scale: Literal[1, 2] | None = None
    round_interval: Annotated[float, Meta(ge=0, le=7 * 86_400)] | None = None
    confirmed: bool = False
    done = "changed"

    def messages(self, board: Board, t: float) -> list[Message]:
        self.tile(board)
        if not self.limits and self.spo2_scale is None and self.round_interval is None:
            raise ValueError("Nothing was changed.")
        care = board.care(self.patient)
        scale = self.spo2_scale or (care.spo2_scale if care else 1)
        doubts = check_limits(self.limits, board.limits, scale)
        if doubts and not self.confirmed:
            question = "\n".join([*doubts, "Is that intended?"])
            raise QuestionError(question, "confirmed", {"Yes, set it": True})
        changes = self.limits, self.spo2_scale, self.round_interval
        return [PatientSettings(self.patient, t, *changes, self.by)]


class ProfileRequest(Request):
    profile: ProfileName
    confirmed: bool = False
    done = "changed"

    def messages(self, board: Board, t: float) -> list[Message]:
        self.tile(board)
        if (chosen := board.settings.all_profiles.get(self.profile)) is None:
            raise ValueError(f"No profile is called {self.profile!r}.")
        if chosen.silent and not self.confirmed:
            question = "No alarm about this patient will sound, not even a cardiac arrest."
            raise QuestionError(
                f"{question}\nIs that intended?", "confirmed", {"Yes, set it": True}
            )
        return [PatientSettings(self.patient, t, by=self.by, profile=self.profile)]


class StandbyRequest(Request):
    seconds: Annotated[float, Meta(ge=0, le=LONGEST_STANDBY)]
    reason: Text = ""
    done = "changed"

    def messages(self, board: Board, t: float) -> list[Message]:
        self.tile(board)
        reason = self.reason.strip() and one_line(self.reason, "the reason")
        return [Standby(self.patient, t, self.seconds, reason, self.by)]


REQUESTS: dict[str, type[Request]] = {
    "acknowledge": AcknowledgeRequest,
    "admit": AdmitRequest,
    "move": MoveRequest,
    "discharge": DischargeRequest,
    "observations": ObservationsRequest,
    "limits": LimitsRequest,
    "profile": ProfileRequest,
    "standby": StandbyRequest,
}


def one_line(text: str, what: str) -> str:
    if not text.strip() or any(unicodedata.category(letter) == "Cc" for letter in text):
        raise ValueError(f"Enter {what}, on one line.")
    return text.strip()
