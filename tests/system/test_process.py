import os
import signal
import subprocess
import sys
import time

import pytest

from asvd_gpu.system.process import ChildDied, ChildProcess


def test_a_child_stays_in_the_session_whose_niceness_counts_but_gets_no_ctrl_c():
    child = ChildProcess()
    try:
        assert child.call(os.getsid, 0) == os.getsid(0) and child.call(os.getpgrp) != os.getpgrp()
    finally:
        child.kill()


def test_a_child_that_does_not_answer_is_stopped():
    child = ChildProcess()
    with pytest.raises(ChildDied), child.stopped_after(0.1):
        child.call(time.sleep, 600)
    assert child.has_hung


SUSPENDED = """
import os, signal, time
from asvd_gpu.system.process import ChildProcess
child = ChildProcess()
child.call(int)
with child.stopped_after(2):
    child.call(time.sleep, 0.05)
    os.kill(os.getpid(), signal.SIGSTOP)
    child.call(time.sleep, 0.05)
"""


def test_time_spent_suspended_is_not_taken_for_a_hang():
    parent = subprocess.Popen([sys.executable, "-c", SUSPENDED])
    os.waitpid(parent.pid, os.WUNTRACED)
    time.sleep(2.1)
    parent.send_signal(signal.SIGCONT)
    assert parent.wait() == 0
