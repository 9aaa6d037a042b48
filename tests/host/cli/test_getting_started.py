import re
from pathlib import Path

from edge.service.config import load_config

PAGE = Path(__file__).resolve().parents[3] / "docs" / "getting-started.md"


def test_the_pages_two_configurations_load_and_fit_the_usual_calibration(tmp_path):
    first, hand = re.findall(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    path = tmp_path / "config.toml"
    for tables in (first, first.partition("[actuator]")[0] + hand):
        path.write_text(f'model = "model"\nstate_dir = "state"\n{tables}', encoding="utf-8")
        assert load_config(path).actuator.commands == {"left", "right"}
