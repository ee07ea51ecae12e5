"""Input messages to and from bytes: JSON, or MessagePack with samples as binary arrays."""

import math
from typing import Annotated, Any, Literal, get_args

import msgspec
import numpy as np

from operators.messages import (
    BeatValues,
    Control,
    Message,
    PatientSettings,
    Radar,
    Vitals,
    Waveform,
)
from operators.signals import CHANNELS, FEATURES, VITALS

MAX_BYTES = 1_000_000
MAX_RANGE_BINS = 1500
MAX_PACKET_SECONDS = 3600
# Squares and sums of anything smaller stay finite in every filter.
MAX_MAGNITUDE = 1e30
_MAX_SQUARE = MAX_MAGNITUDE**2

Reason = Literal[
    "tombstone", "oversize", "malformed", "invalid", "not_finite", "unknown_signal", "wrong_key"
]
SampleType = Literal["float32", "float64", "int16", "int32", "complex64"]
_STORED = {name: np.dtype(name) for name in get_args(SampleType)}
_REAL, _COMPLEX = np.dtype(np.float64), np.dtype(np.complex128)


class BadMessageError(ValueError):
    """`salvaged` is the part that can still be monitored, if any."""

    def __init__(self, reason: Reason, detail: str, salvaged: Message | None = None) -> None:
        super().__init__(detail)
        self.reason = reason
        self.salvaged = salvaged


class WaveformPacket(Message, tag="waveform"):
    """Consecutive samples of one channel; null is a lost sample. Binary is little-endian."""

    channel: str
    rate: Annotated[float, msgspec.Meta(ge=0.01, le=50_000)]
    samples: list[float | None] | bytes
    lead: Annotated[str, msgspec.Meta(max_length=64)] | None = None
    dtype: SampleType = "float32"


class RadarPacket(Message, tag="radar"):
    """Consecutive frames; null is a lost frame. Baseband comes as complex64 or with `imag`."""

    rate: Annotated[float, msgspec.Meta(ge=10, le=100)]
    frames: list[list[float | None] | bytes | None]
    imag: list[list[float | None] | bytes | None] | None = None
    dtype: SampleType = "float32"


WireMessage = Vitals | WaveformPacket | RadarPacket | BeatValues | Control
_from_json = msgspec.json.Decoder(WireMessage).decode
_from_msgpack = msgspec.msgpack.Decoder(WireMessage).decode
_MSGPACK_MAP = frozenset({*range(0x80, 0x90), 0xDE, 0xDF})


def decode(payload: bytes | None, max_bytes: int = MAX_BYTES) -> Message:
    """Parse and check one message, or raise `BadMessageError`."""
    if not payload:
        raise BadMessageError("tombstone", "the message is empty")
    if len(payload) > max_bytes:
        raise BadMessageError("oversize", f"{len(payload)} bytes is over the limit of {max_bytes}")
    try:
        if payload[0] in _MSGPACK_MAP:
            message = _from_msgpack(payload)
        else:
            message = _from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except msgspec.ValidationError as error:
        raise BadMessageError("invalid", str(error)[:300]) from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise BadMessageError("malformed", str(error)[:300]) from None
    except RecursionError:
        raise BadMessageError("malformed", "nested too deeply") from None
    if type(message) is Vitals:
        _check_values(message, VITALS)
    elif type(message) is WaveformPacket:
        return _waveform(message)
    elif type(message) is BeatValues:
        _check_values(message, FEATURES)
    elif type(message) is RadarPacket:
        return _radar(message)
    elif type(message) is PatientSettings:
        _check_limits(message)
    return message


def encode(message: Message, binary: bool = False) -> bytes:
    """JSON, or with `binary` MessagePack. Either decodes to exactly the same samples."""
    if type(message) is Waveform:
        dtype = _exact_type(message.samples) if binary else "float32"
        samples = message.samples.astype(dtype).tobytes() if binary else message.samples.tolist()
        message = WaveformPacket(
            message.patient,
            message.t,
            message.channel,
            message.rate,
            samples,
            message.lead or None,
            dtype,
        )
    elif type(message) is Radar:
        frames = message.frames
        dtype = _exact_type(frames.real, frames.imag) if binary else "float32"

        def rows(part: np.ndarray) -> Any:
            return [row.tobytes() for row in part.astype(dtype)] if binary else part.tolist()

        imag = rows(frames.imag) if np.iscomplexobj(frames) else None
        message = RadarPacket(
            message.patient, message.t, message.rate, rows(frames.real), imag, dtype
        )
    return msgspec.msgpack.encode(message) if binary else msgspec.json.encode(message)


def _exact_type(*arrays: np.ndarray) -> SampleType:
    fits = all(
        array.dtype == np.float32 or np.array_equal(array.astype(np.float32), array, equal_nan=True)
        for array in arrays
    )
    return "float32" if fits else "float64"


def _check_values(message: Vitals | BeatValues, known: dict[str, Any]) -> None:
    lowest, highest = -MAX_MAGNITUDE, MAX_MAGNITUDE
    for value in message.values.values():
        if value is not None and not lowest < value < highest:
            raise BadMessageError("not_finite", "a value is NaN or infinite; send null for none")
    if message.values.keys() <= known.keys():
        return
    unknown = [name[:40] for name in message.values if name not in known][:5]
    message.values = {name: value for name, value in message.values.items() if name in known}
    detail = f"unknown names {unknown}; known are {', '.join(known)}"
    raise BadMessageError("unknown_signal", detail, message if message.values else None)


def _check_limits(message: PatientSettings) -> None:
    for name, limit in message.limits.items():
        if name not in VITALS:
            raise BadMessageError("unknown_signal", f"no vital is called {name[:40]!r}")
        if limit and (problem := limit.problem(name)):
            finite = all(map(math.isfinite, limit.sides))
            raise BadMessageError("invalid" if finite else "not_finite", problem)


def _array(samples: list[float | None] | bytes, dtype: SampleType) -> np.ndarray:
    if type(samples) is not bytes:
        array = np.array(samples, np.float64)
    elif len(samples) % (stored := _STORED[dtype]).itemsize:
        raise BadMessageError("invalid", f"{len(samples)} bytes is not a whole number of {dtype}")
    else:
        array = np.frombuffer(samples, stored).astype(_COMPLEX if dtype == "complex64" else _REAL)
    # The sum of squares is quick, and small unless a sample is lost or too large.
    squares = np.vdot(array, array)
    quick = (squares.real if dtype == "complex64" else squares) <= _MAX_SQUARE
    if not quick and array.size and np.fmax.reduce(np.abs(array)) > MAX_MAGNITUDE:
        raise BadMessageError("not_finite", "a sample is infinite or absurdly large")
    return array


def _waveform(packet: WaveformPacket) -> Waveform:
    if packet.channel not in CHANNELS:
        detail = f"no channel is called {packet.channel[:40]!r}; known are {', '.join(CHANNELS)}"
        raise BadMessageError("unknown_signal", detail)
    if packet.dtype == "complex64":
        raise BadMessageError("invalid", "only radar frames can be complex")
    samples = _array(packet.samples, packet.dtype)
    _check_length(len(samples), packet.rate)
    lead = packet.lead or ""
    return Waveform(packet.patient, packet.t, packet.channel, packet.rate, samples, lead)


def _radar(packet: RadarPacket) -> Radar:
    _check_length(len(packet.frames), packet.rate)
    frames = _matrix(packet.frames, packet.dtype)
    if packet.imag is not None:
        imag = _matrix(packet.imag, packet.dtype)
        if imag.shape != frames.shape:
            raise BadMessageError("invalid", "`imag` and `frames` differ in shape")
        frames = frames + 1j * imag
    return Radar(packet.patient, packet.t, packet.rate, frames)


def _matrix(rows: list[list[float | None] | bytes | None], dtype: SampleType) -> np.ndarray:
    arrays = [None if row is None else _array(row, dtype) for row in rows]
    widths = {len(array) for array in arrays if array is not None} or {1}
    if len(widths) > 1 or not 0 < max(widths) <= MAX_RANGE_BINS:
        raise BadMessageError("invalid", f"frames need one length, of 1 to {MAX_RANGE_BINS} bins")
    # Null frames take five bytes on the wire and a whole row here.
    if len(arrays) * max(widths) > 4 * MAX_BYTES:
        raise BadMessageError("oversize", "too many frames in one message")
    lost = np.full(max(widths), np.nan)
    return np.array([lost if array is None else array for array in arrays])


def _check_length(count: int, rate: float) -> None:
    if not 0 < count <= MAX_PACKET_SECONDS * rate:
        raise BadMessageError("invalid", f"a packet holds from 1 sample to {MAX_PACKET_SECONDS} s")
