"""Takes from Python what Windows lacks, in every process that has this folder on its path."""

import os
import select
import signal
import socket
import sys

import psutil  # First, since its Linux half needs some of these names.

for module, names in {
    os: "pread O_NONBLOCK O_NOFOLLOW O_DIRECTORY getppid geteuid memfd_create sched_getaffinity",
    select: "poll",
    signal: "SIGALRM ITIMER_REAL setitimer",
    socket: "AF_UNIX MSG_NOSIGNAL MSG_DONTWAIT send_fds recv_fds",
}.items():
    for name in names.split():
        vars(module).pop(name, None)
sys.modules["fcntl"] = None


def _unless_open(function):
    def checked(*paths, **options):
        # filelock, which still sees POSIX here, removes its own files while they are open.
        ours = {os.path.realpath(each) for each in paths if "lock" not in os.path.basename(each)}
        if ours & {each.path for each in psutil.Process().open_files()}:
            raise PermissionError(13, "The file is open", paths[0])
        return function(*paths, **options)

    return checked


os.replace, os.unlink = _unless_open(os.replace), _unless_open(os.unlink)
