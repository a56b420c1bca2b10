import pytest

from tests.audio.decoders.fuzzing import run_fuzzer


@pytest.mark.slow
def test_no_damage_leads_outside_an_array(tmp_path):
    by_low_band, by_library, _ = run_fuzzer("mp3", 600, tmp_path)
    assert by_low_band > 150 and by_library > 50
