"""Checking, from a plan alone, that every receiver gets every byte that it wants."""

from __future__ import annotations

from icpm.errors import InputError
from icpm.planning.plan import Plan
from icpm.transport.files.message_file import HASH_BYTES
from icpm.transport.files.order import PieceOrder
from icpm.transport.files.phases import Terms, size_of
from icpm.transport.files.sums import Address, find_routes
from icpm.transport.pieces import CHECK_BYTES


def check_delivery(plan: Plan) -> None:
    """Raise InputError if a phase is no scheme or too short, or if a wanted byte is not sent."""
    heard: list[dict[Address, Terms]] = [{} for _ in plan.problem.receivers]
    for number, phase in enumerate(plan.phases, 1):
        for place, message in enumerate(phase.messages, 1):
            order = PieceOrder(size_of(message.terms), message.info_bytes - CHECK_BYTES, True)
            if order.pass_pieces > phase.blocks:
                raise InputError(
                    f"phase {number}: message {place} needs {order.pass_pieces} blocks, and gets "
                    f"{phase.blocks}; make the plan again"
                )
            for listener in message.receivers:
                heard[listener - 1][number, place] = message.terms
    for receiver, cache, messages in zip(plan.problem.receivers, plan.caches, heard, strict=True):
        delivered = find_routes(messages, cache, set(receiver.wants)).delivered()
        for file in receiver.wants:
            for start, stop in delivered[file].gaps(plan.sizes[file - 1] + HASH_BYTES):
                raise InputError(
                    f"no phase brings {receiver.name} bytes {start} to {stop - 1} of file {file}; "
                    "make the plan again"
                )
    _ = plan.schedule
