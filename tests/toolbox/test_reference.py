"""The real MIRtoolbox's values on real music."""

import pytest

from tests.toolbox.reference import GROUPS, differences


@pytest.mark.parametrize("group", GROUPS)
def test_agreement_with_mirtoolbox(data, group):
    assert {case: each for case, each in differences(data, group).items() if not each <= GROUPS[group][0]} == {}
