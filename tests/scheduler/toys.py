"""Toy tasks, and ways to watch processes."""

import ctypes
import os
import signal
import sys
import time
from pathlib import Path

import psutil

from parcomp_scheduler import Task


def task(function, *args, **fields):
    return Task(f"{__name__}:{function.__name__}", args, **fields)


def wait_until(condition, seconds=30):
    """Whether `condition` came true. The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def echo(data, value=None):
    return value, [data]


def reverse(data):
    return len(data), [bytes(data)[::-1][:3], bytes(data)[::-1][3:]]


def sizes_as_it_grows(data, path):
    return None, (bytes([os.path.getsize(path)]) for _ in range(3))


def pid(data):
    return os.getpid(), []


def imported(data):
    return list(sys.modules), []


def fail(data):
    raise KeyError("toy")


def fail_unpicklably(data):
    raise ValueError(lambda: None)


def chatter(data):
    print("noise", flush=True)
    return None, []


def touch(data, path):
    Path(path).write_text(str(os.getpid()))
    return os.getpid(), []


def wait_for(data, path, announce=None):
    if announce:
        touch(data, announce)
    assert wait_until(Path(path).exists)
    return os.getpid(), []


def hold_the_interpreter_lock(data, announce):
    touch(data, announce)
    ctypes.PyDLL(None).sleep(60)


def die_once(data, path):
    if not os.path.exists(path):
        touch(data, path)
        os.kill(os.getpid(), signal.SIGKILL)
    return "second try", [data]


def die(data, log, number):
    with open(log, "a") as file:
        file.write("x")
    os.kill(os.getpid(), number)
