"""The routes of the ward page."""

import asyncio
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from operators.messages import Message
from wardstream.station.access import Access
from wardstream.station.actions import REQUESTS, ConflictError, QuestionError, Request, one_line
from wardstream.station.board import Board
from wardstream.station.catalogue import catalogue_script
from wardstream.station.guard import ACCESS, add_headers, guard, proxy_user, sign_in
from wardstream.station.history import views
from wardstream.station.history.records import LOOK_BACK_SECONDS

STATIC = Path(__file__).with_name("static")
# Not left to the system's table, which on some machines calls scripts plain text.
CONTENT_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".woff2": "font/woff2",
    ".svg": "image/svg+xml",
}
FRAME_SECONDS = 1.0
MOST_BODY_BYTES = 16_384
SHIFT_HOURS = 12

Send = Callable[[list[Message]], None]
"""Returns once the messages are safe, or raises `ConnectionError`. It may block."""


class Routes:
    def __init__(self, board: Board, send: Send) -> None:
        self.board = board
        self.send = send
        self._frame = (-FRAME_SECONDS, msgspec.Raw())
        self._one_at_a_time = asyncio.Lock()

    async def ward(self, request: web.Request) -> web.Response:
        """With `wait`, answers at the next whole second, so that all screens share one view."""
        if "wait" in request.query:
            await asyncio.sleep(FRAME_SECONDS - time.monotonic() % FRAME_SECONDS + 0.002)
        if time.monotonic() - self._frame[0] > 0.1:
            ward = msgspec.Raw(msgspec.json.encode(self.board.view()))
            self._frame = (time.monotonic(), ward)
        detail = self.board.detail(request.query.get("patient", ""))
        return _json({"ward": self._frame[1], "detail": detail, "user": proxy_user(request)})

    async def history(self, request: web.Request) -> web.Response:
        return await self._from_history(views.look_back, request.query.get("patient", ""))

    async def strip(self, request: web.Request) -> web.Response:
        patient, t = request.query.get("patient", ""), _number(request, "t", math.nan, math.inf)
        return await self._from_history(lambda b: views.records_of(b, patient).strips(t) or None)

    async def handover(self, request: web.Request) -> web.Response:
        seconds = 3600 * _number(request, "hours", SHIFT_HOURS, LOOK_BACK_SECONDS / 3600)
        return await self._from_history(views.handover, seconds, request.query.get("patient", ""))

    async def _from_history(self, view: Callable[..., object], *arguments: object) -> web.Response:
        """In one thread beside the server's, so that no number of readers holds up the present."""
        async with self._one_at_a_time:
            answer = await asyncio.to_thread(view, self.board, *arguments)
        if answer is None:
            raise web.HTTPNotFound(text="Nothing of that is recorded.")
        return _json(answer)

    async def act(self, kind: type[Request], request: web.Request) -> web.Response:
        # A form on another site cannot send this type.
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Send application/json.")
        try:
            asked = msgspec.json.decode(await request.read(), type=kind)
            asked.by = one_line(proxy_user(request)[:256] or asked.by, "your name")
            messages = asked.messages(self.board, self.board.time_at(asked.patient))
            await asyncio.to_thread(self.send, messages)
        except (msgspec.DecodeError, ValueError) as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        except QuestionError as question:
            return _json(question.content, status=409)
        except ConflictError as error:
            raise web.HTTPConflict(text=str(error)) from None
        except ConnectionError as error:
            raise web.HTTPServiceUnavailable(text=f"Not {kind.done}: {error}.") from None
        return web.Response(status=202)

    async def ready(self, request: web.Request) -> web.Response:
        problem = self.board.unready
        return web.Response(text=f"{problem or 'ok'}\n", status=503 if problem else 200)


def build_app(board: Board, access: Access, send: Send) -> web.Application:
    app = web.Application(middlewares=[guard], client_max_size=MOST_BODY_BYTES)
    app[ACCESS] = access
    app.on_response_prepare.append(add_headers)
    routes, get = Routes(board, send), app.router.add_get
    get("/", _fixed((STATIC / "index.html").read_bytes(), "text/html"))
    get("/healthz", _fixed(b"ok\n", "text/plain"))
    get("/readyz", routes.ready)
    get("/api/ward", routes.ward)
    get("/api/history", routes.history)
    get("/api/strip", routes.strip)
    get("/api/handover", routes.handover)
    for name, kind in REQUESTS.items():
        app.router.add_post(f"/api/{name}", partial(routes.act, kind))
    get("/static/catalogue.js", _fixed(catalogue_script(board.settings), CONTENT_TYPES[".js"]))
    if access.token:
        get("/sign-in", _fixed((STATIC / "sign-in.html").read_bytes(), "text/html"))
        app.router.add_post("/sign-in", sign_in)
    for path in STATIC.rglob("*"):
        if path.suffix in CONTENT_TYPES:
            handler = _fixed(path.read_bytes(), CONTENT_TYPES[path.suffix])
            get(f"/static/{path.relative_to(STATIC).as_posix()}", handler)
    return app


def _json(answer: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(answer)
    return web.Response(body=body, status=status, content_type="application/json")


def _number(request: web.Request, name: str, default: float, most: float) -> float:
    try:
        if 0 <= (value := float(request.query.get(name, default))) <= most:
            return value
    except ValueError:
        pass
    raise web.HTTPBadRequest(text=f"`{name}` must be a number from 0 to {most:g}.")


def _fixed(body: bytes, content_type: str) -> Handler:
    async def serve(request: web.Request) -> web.Response:
        return web.Response(body=body, headers={"Content-Type": content_type})

    return serve
