"""A worker's link against a real server in this process, which answers only when the test lets it."""

import os
import threading

import numpy as np
import pytest

from asvd_gpu.backends import link as link_module
from asvd_gpu.backends.link import DeviceAccess, DeviceClient
from asvd_gpu.backends.server import Server
from asvd_gpu.system import sockets


def sums(messages):
    return [int(np.sum(message)) for message in messages]


def linked(*servers, waits=False, patience=30):
    link = DeviceClient()
    link.accept(DeviceAccess([server.address for server in servers], waits, patience))
    for server in servers:
        server.serve(0.05)
    return link


def fill(link, answers):
    tickets = []
    while link.has_room():
        tickets.append(link.send(np.full(9000, len(tickets)), 100, answers.append))
    return tickets


def test_a_device_that_keeps_up_gets_more_and_one_that_is_late_less(monkeypatch):
    link, sent = linked(server := Server(sums)), []
    for timely_seconds in (1e3, 1e3, 0, 0):
        monkeypatch.setattr(link_module, "_TIMELY_SECONDS", timely_seconds)
        sent.append(len(fill(link, answers := [])))
        server.serve(0.05)
        link.has_room()
        assert answers == [9000 * number for number in range(sent[-1])]
    assert sent == [8, 16, 32, 2]


def test_a_request_that_is_taken_back_keeps_its_memory_until_the_device_is_done():
    seen, answers = [], []
    link = linked(server := Server(lambda messages: seen.extend(sums(messages)) or [0] * len(messages)))
    for ticket in fill(link, answers):
        link.settle(ticket)
    assert answers == [None] * 8 and not link.has_room()
    link.allocate(1 << 20)[:] = 255
    server.serve(0.05)
    assert seen == [9000 * number for number in range(8)]
    assert link.has_room() and answers == [None] * 8 and link._arena.used == 0


def test_a_worker_that_waits_gets_every_answer_within_its_budget(monkeypatch):
    monkeypatch.setattr(link_module, "_BUDGET_BYTES", 200_000)
    link, answers, most = linked(server := Server(sums), waits=True), [], 0
    threading.Thread(target=server.serve, args=(20,), daemon=True).start()
    for number in range(30):
        assert link.has_room()
        ticket, most = link.send(np.full(9000, number), 100, answers.append), max(most, link._arena.used)
    link.settle(ticket)
    assert answers == [9000 * number for number in range(30)] and most < 280_000


def test_the_least_busy_device_gets_the_next_request():
    servers = [Server(lambda messages, name=name: [name] * len(messages)) for name in "ab"]
    link, answers = linked(*servers), []
    fill(link, answers)
    for server in servers:
        server.serve(0.05)
    link.has_room()
    assert sorted(answers) == list("aaaabbbb")


@pytest.mark.parametrize("fault", ["dies", "hangs"])
def test_a_lost_device_hands_all_back(fault):
    link, answers = linked(server := Server(sums), waits=True, patience=0.1), []
    tickets = [link.send([number], 100, answers.append) for number in range(3)]
    for connection in server._arenas if fault == "dies" else ():
        connection.close()
    link.settle(tickets[1])
    assert answers == [None] * 3 and not link.has_room()


def test_a_worker_that_ends_costs_the_others_nothing():
    server, answers = Server(sums), []
    gone, staying = linked(server), linked(server)
    for link in (gone, staying):
        ticket = link.send([2, 3], 100, answers.append)
    for connection in gone._pending:
        connection.close()
    server.serve(0.05)
    staying.settle(ticket)
    assert answers == [5] and len(server._arenas) == 1


def test_neither_side_talks_to_another_user(monkeypatch, caplog):
    caplog.set_level("INFO")
    server, link, own = Server(sums), DeviceClient(), os.geteuid()
    connection = sockets.connect(server.address, link._arena.descriptor)
    monkeypatch.setattr(os, "geteuid", lambda: own + 1)
    server.serve(0.05)
    assert not server._arenas
    link.accept(DeviceAccess([server.address]))
    assert not link.has_room() and "another user's" in caplog.text
    connection.close()
