import os

from asvd_gpu.system.process import Child


def test_a_child_stays_in_the_session_whose_niceness_counts_but_gets_no_ctrl_c():
    child = Child()
    try:
        assert child.call(os.getsid, 0) == os.getsid(0) and child.call(os.getpgrp) != os.getpgrp()
    finally:
        child.kill()
