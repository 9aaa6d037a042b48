import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

from firmware_bridge import MudriveError
from host.papers.common.subjects import GRAZ_2A, cut_trials, find_subjects
from host.recordings.graz import CHANNELS_2A
from tests.support.commands import assert_refused, mudrive
from tests.support.files import write_edf
from tests.support.planted_joints import PEAKS_HZ, joint_run
from tests.support.planted_locking import CONTRALATERAL, locking_run


def reproduce(paper, folder, out):
    result = mudrive("reproduce", paper, folder, "--out", out, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def write_physionet(path, recording):
    codes = {"rest": "T0", "left": "T1", "right": "T2"}
    path.parent.mkdir(exist_ok=True)
    write_edf(path, replace(recording, events=tuple(e._replace(label=codes[e.label]) for e in recording.events)))


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_loboda_keeps_movement_and_imagery_apart_and_leaves_out_damaged_subjects(tmp_path):
    swapped = {"left": CONTRALATERAL["right"], "right": CONTRALATERAL["left"]}
    for run in (3, 4, 7, 8):
        recording = locking_run(run, band_hz=(8, 26), locked=CONTRALATERAL if run % 2 else swapped)
        write_physionet(tmp_path / "S001" / f"S001R{run:02}.edf", recording)
    (tmp_path / "S088R04.edf").write_text("damaged")
    results = reproduce("loboda", tmp_path, tmp_path / "out")
    for band in ("mu", "beta"):
        assert (results[band]["movement"], results[band]["imagery"]) == (100, 0)
        assert results[band]["movement_detail"]["subjects_by_perfect_runs"] == [0, 0, 1, 0]
    assert results["beta"]["movement_detail"]["single_trial"] > 90
    assert results["left_out"] == ["S088"]
    assert [row["Global, paper"] for row in table(tmp_path / "out/table_1.csv")] == ["63.75", "65.55", "78.95", "71.55"]
    assert {path.name for path in tmp_path.glob("out/*.png")} == {"figure_3.png", "figure_4.png"}


def test_loboda_is_within_five_points_of_the_paper(real_data, tmp_path):
    results = reproduce("loboda", real_data / "eegmmidb", tmp_path)
    found = [results[band][task] for band in ("mu", "beta") for task in ("movement", "imagery")]
    assert found == pytest.approx([63.75, 65.55, 78.95, 71.55], abs=5)


def test_aldea_picks_the_hand_on_the_training_runs_and_scores_the_last(tmp_path, simulated_runs):
    for subject, silenced in ((1, ("C3", "CP3", "P3")), (2, ("C4", "CP4", "P4"))):
        for number, run in zip((4, 8, 12), simulated_runs, strict=True):
            noise_uv = np.random.default_rng(number).normal(scale=10, size=run.samples_uv.shape)
            # The second subject's last run is nothing but noise.
            is_noise = np.isin(run.channels, silenced) | ((subject, number) == (2, 12))
            spoilt = replace(run, samples_uv=np.where(is_noise, noise_uv, run.samples_uv))
            write_physionet(tmp_path / f"S00{subject}R{number:02}.edf", spoilt)
    first, second = reproduce("aldea", tmp_path, tmp_path / "out")["subjects"].values()
    assert (first["hand"], second["hand"]) == ("left", "right")
    assert min(first["percent"][column] for column in ("Band power", "C4", "C4 norm")) > 85
    assert np.mean(list(second["percent"].values())) < 65
    assert [row["Subject"] for row in table(tmp_path / "out/table_2.csv")] == ["S002", "Mean of 1", "Paper, mean of 9"]
    assert (tmp_path / "out/r2_S001.png").exists()


def test_gonuguntla_finds_the_planted_band_and_pairs_in_a_2a_file(tmp_path):
    run = locking_run(0, band_hz=(10.5, 12.5), channels=CHANNELS_2A, rate_hz=250, trials_per_task=12)
    cues = [event for event in run.events if event.label != "rest"]
    stored = {
        "X": run.samples_uv,
        "trial": np.array([round((cue.onset_s - 2) * 250) + 1 for cue in cues]),
        "y": np.array([1 + (cue.label == "right") for cue in cues]),
        "fs": 250,
        "classes": np.array(["left hand", "right hand", "feet", "tongue"], object),
    }
    savemat(tmp_path / "A08T.mat", {"data": np.array([stored, stored | {"trial": [], "y": []}], object)})
    results = reproduce("gonuguntla", tmp_path, tmp_path / "out")
    assert results["data"] == f"{GRAZ_2A}, 1 subject"
    for hand, task in results["subjects"]["A08"].items():
        assert task["band_hz"][0] < 11.5 < task["band_hz"][1]
        assert {site for pair in task["pairs"] for site in pair.split("-")} <= set(CONTRALATERAL[hand])
        assert task["increment_percent"] > 20
        assert task["held_out_rise_2_hz"] > 0.3
    assert [row["Paper: pair"] for row in table(tmp_path / "out/table_1.csv")] == ["Fz-CP4", "Cz-CP3"]
    assert {path.name for path in tmp_path.glob("out/*.png")} == {"maps_A08.png", "graph_A08.png"}


def test_chaudhary_compares_the_conditions_that_the_labels_name(tmp_path):
    for side, gain in (("left", 1), ("right", 2)):
        run = joint_run(gain)
        events = tuple(event._replace(label=f"{side} {event.label}") for event in run.events)
        write_edf(tmp_path / f"{side}.edf", replace(run, samples_uv=gain * run.samples_uv, events=events))
    comparisons = reproduce("chaudhary", tmp_path, tmp_path / "out")["comparisons"]
    assert list(comparisons) == ["left / right", " / ".join(PEAKS_HZ)]
    for estimate in ("Welch", "Yule-Walker"):
        sides, joints = (comparison["decibels"][estimate] for comparison in comparisons.values())
        assert sides["right"]["Cz beta"] - sides["left"]["Cz beta"] == pytest.approx(6, abs=1)
        assert joints["finger"]["C3 mu"] > joints["shoulder"]["C3 mu"] + 3
        assert joints["finger"]["C3 beta"] < joints["shoulder"]["C3 beta"] - 1


def test_without_json_the_tables_are_printed(tmp_path, monkeypatch):
    for run in (3, 4):
        write_physionet(tmp_path / f"S001R0{run}.edf", locking_run(run))
    monkeypatch.chdir(tmp_path)
    printed = mudrive("reproduce", "Chaudhary", ".").stdout
    for title in ("Executed / imagined", "Executed: left / right", "Imagined: left / right"):
        assert f"## {title}" in printed
    assert len(list(tmp_path.glob("reproduced/chaudhary/*.png"))) == 3


def test_a_2a_session_is_taken_once_and_not_from_its_label_file(tmp_path):
    for name, size in {"A01E.gdf": 900, "A01E.mat": 10, "A01T.mat": 900, "A02T.gdf": 900}.items():
        (tmp_path / name).write_bytes(bytes(size))
    files = {subject: [path.name for path in paths] for subject, paths in find_subjects(tmp_path).files.items()}
    assert files == {"A01": ["A01T.mat", "A01E.gdf"], "A02": ["A02T.gdf"]}


def test_trials_that_overrun_or_hold_a_gap_are_left_out():
    run = locking_run(0)
    run.samples_uv[10 * 160, run.channels.index("C3")] = np.nan
    trials = cut_trials(run, [0.5, 5, 10, run.duration_s - 0.5], ["C4", "C3"], (-1, 1))
    np.testing.assert_array_equal(trials, [run.samples_uv[4 * 160 : 6 * 160, [7, 4]]])


def test_a_wrong_name_or_folder_is_refused(tmp_path):
    assert_refused(mudrive("reproduce", "einstein", tmp_path), "einstein", "loboda")
    assert_refused(mudrive("reproduce", "loboda", tmp_path / "absent"), "no folder")
    assert_refused(mudrive("reproduce", "aldea", tmp_path), "holds no recording")
    (tmp_path / "S001R06.edf").touch()
    with pytest.raises(MudriveError, match="run 4, 8, 12"):
        find_subjects(tmp_path)


@pytest.mark.parametrize("paper", ["loboda", "aldea", "gonuguntla", "chaudhary"])
@pytest.mark.parametrize("spoil", ["one hand", "other sites"])
def test_recordings_that_do_not_fit_the_paper_are_refused_and_nothing_is_written(tmp_path, paper, spoil):
    options = {"locked": {"left": ()}} if spoil == "one hand" else {"channels": ("O1",)}
    write_physionet(tmp_path / "S001R04.edf", locking_run(0, **options))
    result = mudrive("reproduce", paper, tmp_path, "--out", tmp_path / "out")
    assert result.returncode == 2
    assert result.stderr.splitlines()[-1].startswith("mudrive: ")
    assert not (tmp_path / "out").exists()
