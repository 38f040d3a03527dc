"""One budget of memory for all large inputs, so that those which arrive together take turns."""

import asyncio
from dataclasses import dataclass, field

import anyio
from fastapi import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import container
from app.errors import OverloadedError
from app.jobs import pool
from app.settings import largest_inputs_at_once

# Anything smaller takes no share, and so never waits behind a large input.
_SMALL_BYTES = 2**18
# Well within the minute that a proxy is likely to allow.
_WAIT_SECONDS = 30
_POLL_SECONDS = 0.05
# What a parsed request holds, of all that parsing and computing it took.
_HELD_AT_REST = 1 / 8
_STALLED_SECONDS = 10
_WORTH_CLEARING_FOR = 1 / 4


@dataclass
class _Budget:
    """Counted in inputs of the largest size that is allowed."""

    free: float
    queue: anyio.Lock = field(default_factory=anyio.Lock)


class Share:
    """What one request holds of the budget."""

    def __init__(self, budget: _Budget) -> None:
        self._budget = budget
        self.held = 0.0

    async def take(self, size: int, limit: int, complete: bool = True) -> None:
        """Wait for room for an input. One whose size is not `complete` may reach the limit."""
        if size < _SMALL_BYTES:
            return
        wanted = min(1, size / limit) if complete else 1
        if wanted <= self.held:
            self.hold(wanted)
            return
        # Two requests that each held a part and waited for more would wait for each other.
        self.hold(0)
        with anyio.move_on_after(_WAIT_SECONDS):
            async with self._budget.queue:
                # The margin is for rounding in the sum of shares.
                while self._budget.free < wanted - 1e-9:
                    await anyio.sleep(_POLL_SECONDS)
                self.hold(wanted)
                # What earlier inputs left behind is not in the budget.
                if wanted >= _WORTH_CLEARING_FOR:
                    container.return_free_memory()
                    if container.memory_limit():
                        pool.stop_idle_children()
                return
        raise OverloadedError(
            "service_busy",
            "Other large inputs are using the service's memory, and this one did not get its turn "
            f"in {_WAIT_SECONDS} s. Nothing was stored. Send it again shortly.",
        )

    def shrink(self) -> None:
        """The work is over, though the request may go on waiting for its run."""
        self.hold(self.held * _HELD_AT_REST)

    def hold(self, amount: float) -> None:
        self._budget.free -= amount - self.held
        self.held = amount

    def metering(self, source: Receive, length: int, limit: int) -> Receive:
        """A body's pieces, each once there is room for the whole. `length` is 0 if unknown."""
        received = 0

        async def receive() -> Message:
            nonlocal received
            # A sender that goes silent gives up its share until it goes on.
            stall = asyncio.get_running_loop().call_later(_STALLED_SECONDS, self.hold, 0)
            try:
                message = await source()
            finally:
                stall.cancel()
            received += len(message.get("body", b""))
            complete = bool(length) or not message.get("more_body")
            await self.take(length or received, limit, complete)
            return message

        return receive


def share_of(request: Request) -> Share:
    share: Share = request.scope["input_share"]
    return share


class InputBudget:
    """Gives each request a share, empty until its size is known, and frees it after the reply."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._budget = _Budget(largest_inputs_at_once())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        share = scope["input_share"] = Share(self._budget)
        try:
            await self._app(scope, receive, send)
        finally:
            share.hold(0)
