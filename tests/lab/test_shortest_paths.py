"""`swaptree lab --paths shortest`."""

from tests.lab.command import lab, lab_json, problems, write


def test_links_off_the_tree_are_failed_too_and_are_no_spares(capsys):
    faults = "carrier,controller-stopped,silent"
    result = lab_json(
        capsys, "ring:4", "--backend", "sim", "--paths", "shortest", "--fault", faults
    )
    assert problems(result) == []
    (run,) = result["runs"]
    assert len(run["tree"]) == 3
    assert [trial["links"] for trial in run["trials"]] == [[0], [1], [2], [3]] * 3
    assert not any(trial["spare"] for trial in run["trials"])


def test_a_config_s_paths_are_carried_over(capsys, tmp_path):
    config = write(tmp_path, "swaptree.yaml", "paths: shortest\ntimers: {hold_down: 0.3}")
    status, _, notes = lab(capsys, "ring:3", "--backend", "sim", "--config", config, "--limit", 1)
    assert status == 0
    assert "unicast follows shortest paths" in notes
    assert "ignores" not in notes
