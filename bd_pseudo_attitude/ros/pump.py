"""Hands a node its messages at a fraction of an executor's cost, and in the order in which they were sent.

An executor builds a wait set and a task for every message. The pump keeps one wait set, takes the messages itself, and
calls the executor only for timers and services. It uses the calls of rclpy's own `wait_for_message`.
"""

from __future__ import annotations

from contextlib import ExitStack, suppress
from inspect import iscoroutinefunction
from math import inf
from threading import Event
from time import monotonic, time_ns
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.executors import TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

WAIT_SET_CALLS = ("clear_entities", "add_subscription", "add_service", "add_timer", "wait", "get_ready_entities")
LONGEST_WAIT = 100_000_000  # ns, after which the executor has a turn in any case
OTHER_CLOCK = 60_000_000_000  # ns
BEHIND = 0.5  # s for which a queue is never empty, before the node is taken to be overloaded
REMEMBERED = 3.0  # s for which that is reported


def _is_plain(subscription: Any) -> bool:
    """Tell whether its callback is a function of the message alone."""
    kind = getattr(subscription, "_callback_type", None)  # Humble has no other kind
    return not iscoroutinefunction(subscription.callback) and (kind is None or kind.name == "MessageOnly")


def _sent_at(times: dict[str, int]) -> int:
    """Return the publisher's stamp, which every middleware has, unless that is plainly from another clock.

    The stamp of reception is no order: Cyclone DDS gives the time at which the message is taken.
    """
    sent, received = times["source_timestamp"], times["received_timestamp"] or time_ns()
    return sent if 0 <= received - sent < OTHER_CLOCK else received


def _work_off(executor: Any) -> bool:
    """Run one callback for each entity that is ready, and tell whether any was."""
    worked = False
    with suppress(TimeoutException):
        while True:
            task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0.0)
            task()
            task.result()  # raises what the callback did
            worked = True
    return worked


class _Withheld(CallbackGroup):
    """Keeps a subscription from the executor, which would overtake the message that the pump holds."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class Pump:
    """Takes each subscription's oldest message, and hands on the oldest of those."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._heads: dict[Any, tuple[int, Any]] = {}  # by subscription: when its next message was sent, and that
        self._backlog_since: dict[Any, float] = {}
        self._behind_at = -inf

    @property
    def usable(self) -> bool:
        """Whether this rclpy has every call that is needed."""
        wait_set = getattr(rclpy_implementation, "WaitSet", None)
        handles = [getattr(each, "handle", None) for each in self._node.subscriptions]
        return all(hasattr(wait_set, call) for call in WAIT_SET_CALLS) and all(
            hasattr(handle, "take_message") and hasattr(handle, "pointer") for handle in handles
        )

    @property
    def behind(self) -> bool:
        """Whether messages have lately come faster than they could be handled."""
        return monotonic() - self._behind_at < REMEMBERED

    def run(self, executor: Any, stop: Event) -> None:
        """Spin until `stop` is set."""
        while not stop.is_set():
            entities = self._entities()
            with ExitStack() as stack:  # a handle that is entered outlives the destruction of its entity
                for entity in (each for kind in entities for each in kind):
                    stack.enter_context(entity.handle)
                for subscription in filter(_is_plain, entities[0]):
                    stack.callback(setattr, subscription, "callback_group", subscription.callback_group)
                    subscription.callback_group = _Withheld()
                self._heads = {each: head for each, head in self._heads.items() if each in entities[0]}
                self._spin(entities, executor, stop)

    def run_plainly(self, executor: Any, stop: Event) -> None:
        """Leave all to the executor, and only see now and then whether it runs out of work."""
        while not stop.is_set():
            until = monotonic() + BEHIND
            while not stop.is_set() and monotonic() < until:
                executor.spin_once()
            since = monotonic()
            while not stop.is_set() and _work_off(executor):
                if (now := monotonic()) - since > BEHIND:
                    self._behind_at = now

    def _entities(self) -> tuple[list[Any], list[Any], list[Any]]:
        return list(self._node.subscriptions), list(self._node.services), list(self._node.timers)

    def _spin(self, entities: tuple[list[Any], list[Any], list[Any]], executor: Any, stop: Event) -> None:
        """Return once the node's entities are no longer these."""
        subscriptions, services, timers = entities
        sizes = (len(subscriptions), 0, len(timers), 0, len(services), 0)
        wait_set = rclpy_implementation.WaitSet(*sizes, self._node.context.handle)
        adders = (wait_set.add_subscription, wait_set.add_service, wait_set.add_timer)
        additions = [(add, each.handle) for add, kind in zip(adders, entities) for each in kind]
        plain = {each.handle.pointer: each for each in subscriptions if _is_plain(each)}
        heads, ready = self._heads, wait_set.get_ready_entities
        while not stop.is_set():
            wait_set.clear_entities()
            for add, handle in additions:
                add(handle)
            wait_set.wait(0 if heads else LONGEST_WAIT)
            waiting = [plain.get(pointer) for pointer in ready("subscription")]
            for subscription in waiting:
                if subscription is not None and subscription not in heads:
                    self._take(subscription)
            if heads:
                self._hand_on(min(heads, key=lambda each: heads[each][0]) if len(heads) > 1 else next(iter(heads)))
            if None in waiting or ready("timer") or ready("service") or not (waiting or heads):
                executor.spin_once(timeout_sec=0.0)
                if self._entities() != entities:
                    return

    def _take(self, subscription: Any) -> bool:
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is not None:
            message, times = taken
            self._heads[subscription] = _sent_at(times), message
        return taken is not None

    def _hand_on(self, subscription: Any) -> None:
        subscription.callback(self._heads.pop(subscription)[1])
        if not self._take(subscription):
            self._backlog_since.pop(subscription, None)
        elif (now := monotonic()) - self._backlog_since.setdefault(subscription, now) > BEHIND:
            self._behind_at = now
