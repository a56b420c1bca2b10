"""A worker's link against a real server in this process, which answers only when the test lets it."""

import os
import threading
import types

import numpy as np
import pytest

from asvd_gpu.backends import client as client_module
from asvd_gpu.backends import server as server_module
from asvd_gpu.backends.client import DeviceAccess, DeviceClient
from asvd_gpu.backends.server import Server
from asvd_gpu.system import sockets


def sums(messages):
    return [int(np.sum(message)) for message in messages]


def serving(compute, receive=lambda message: None):
    def as_job(message):
        receive(message)
        return types.SimpleNamespace(kind=type(message), message=message)

    return Server(as_job, lambda jobs: compute([job.message for job in jobs]))


def linked(*servers, waits=False, patience=30):
    client = DeviceClient()
    client.accept(DeviceAccess([server.address for server in servers], waits, patience))
    for server in servers:
        server.serve(0.1)
    return client


def answers(sent):
    assert all(pending.is_done for pending in sent)
    return [pending.answer for pending in sent]


def fill(client):
    sent = []
    while client.has_room():
        sent.append(client.send(np.full(9000, len(sent)), 100))
    return sent


def test_a_device_that_keeps_up_gets_more_and_one_that_is_late_less(monkeypatch):
    client, counts = linked(server := serving(sums)), []
    for timely_seconds in (1e3, 1e3, 0, 0):
        monkeypatch.setattr(client_module, "_TIMELY_SECONDS", timely_seconds)
        counts.append(len(sent := fill(client)))
        server.serve(0.1)
        client.has_room()
        assert answers(sent) == [9000 * number for number in range(len(sent))]
    assert counts == [8, 16, 32, 2]


def test_a_request_that_is_taken_back_keeps_its_memory_until_the_device_is_done():
    seen = []
    client = linked(server := serving(lambda messages: seen.extend(sums(messages)) or [0] * len(messages)))
    for pending in (sent := fill(client)):
        client.settle(pending)
    assert answers(sent) == [None] * 8 and not client.has_room()
    client.allocate(1 << 20)[:] = 255
    server.serve(0.1)
    assert seen == [9000 * number for number in range(8)]
    assert client.has_room() and answers(sent) == [None] * 8 and client._memory.used == 0


def test_a_worker_that_waits_gets_every_answer_within_its_budget(monkeypatch):
    monkeypatch.setattr(client_module, "_BUDGET_BYTES", 200_000)
    client, sent, most = linked(server := serving(sums), waits=True), [], 0
    threading.Thread(target=server.serve, args=(20,), daemon=True).start()
    for number in range(30):
        assert client.has_room()
        sent.append(client.send(np.full(9000, number), 100))
        most = max(most, client._memory.used)
    client.settle(sent[-1])
    assert answers(sent) == [9000 * number for number in range(30)] and most < 280_000


def test_the_least_busy_device_gets_the_next_request():
    servers = [serving(lambda messages, name=name: [name] * len(messages)) for name in "ab"]
    client = linked(*servers)
    sent = fill(client)
    for server in servers:
        server.serve(0.1)
    client.has_room()
    assert sorted(answers(sent)) == list("aaaabbbb")


@pytest.mark.parametrize("fault", ["dies", "hangs"])
def test_a_lost_device_hands_all_back(fault):
    client = linked(server := serving(sums), waits=True, patience=0.1)
    sent = [client.send([number], 100) for number in range(3)]
    for connection in server._memories if fault == "dies" else ():
        connection.close()
    client.settle(sent[1])
    assert answers(sent) == [None] * 3 and not client.has_room()


def test_a_worker_that_ends_costs_the_others_nothing():
    server = serving(sums)
    gone, staying = linked(server), linked(server)
    for client in (gone, staying):
        pending = client.send([2, 3], 100)
    for connection in gone._pending:
        connection.close()
    server.serve(0.1)
    staying.settle(pending)
    assert answers([pending]) == [5] and len(server._memories) == 1


def test_neither_side_talks_to_another_user(monkeypatch, caplog):
    caplog.set_level("INFO")
    server, client, own = serving(sums), DeviceClient(), os.geteuid()
    connection = sockets.connect(server.address, client._memory.descriptor)
    monkeypatch.setattr(os, "geteuid", lambda: own + 1)
    server.serve(0.1)
    assert not server._memories
    client.accept(DeviceAccess([server.address]))
    assert not client.has_room() and "another user's" in caplog.text
    connection.close()


def test_the_next_batch_is_received_during_this_one_and_a_backlog_is_not_kept_waiting(monkeypatch):
    def compute(messages):
        batches.append(len(messages))
        if len(batches) == 1:
            sent.extend(client.send([number], 100) for number in range(32))
            assert all(received.acquire(timeout=30) for _ in range(64))
        return sums(messages)

    monkeypatch.setattr(server_module, "_GATHER_SECONDS", 1e6)
    batches, received = [], threading.Semaphore(0)
    client = linked(server := serving(compute, lambda message: received.release()))
    sent = [client.send([number], 100) for number in range(32)]
    server.serve(1)
    client.has_room()
    assert batches == [32, 32] and answers(sent) == [*range(32)] * 2


def test_each_kind_gets_a_batch_and_an_answer_that_is_too_large_is_none():
    batches = []
    client = linked(
        server := serving(lambda messages: batches.append(messages) or [bytes(each[0]) for each in messages])
    )
    sent = [client.send(message, 100) for message in ([1], (2,), [999])]
    server.serve(0.2)
    client.has_room()
    assert batches == [[[1], [999]], [(2,)]] and answers(sent) == [bytes(1), bytes(2), None]
