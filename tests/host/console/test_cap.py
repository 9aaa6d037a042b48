import mne
import numpy as np
import pytest

from host.console.cap import describe_cap, tape_shares


@pytest.mark.parametrize("site", ["C3", "T8", "CP3", "P4", "P7", "F3", "FC6", "PO7", "O1", "Fp2"])
def test_the_way_across_is_as_long_as_on_mnes_spherical_head(site):
    places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    row = {"T": "C"}.get(site[:-1], site[:-1])
    start, end = (places[name] / np.linalg.norm(places[name]) for name in (f"{row}z", site))
    # A row bends a little away from the shortest way.
    assert abs(tape_shares(site)[1]) == pytest.approx(np.arccos(start @ end) / np.pi, abs=0.012)
    assert np.sign(tape_shares(site)[1]) == np.sign(end[0])
    assert tape_shares(site)[0] == pytest.approx(np.arcsin(start[1]) / np.pi, abs=0.005)


def test_a_daisys_inputs_count_from_one_again_and_a_spare_input_has_no_site():
    inputs = describe_cap("cyton-daisy", [f"unused{number}" for number in range(16)])["inputs"]
    assert [inputs[i]["pin"] for i in (7, 8)] == ["N8P, bottom", "Daisy N1P, bottom"]
    assert inputs[0]["from_cz"] is None
