import csv

from host.papers.common.output import Output, new_figure


def test_users_text_stays_text(tmp_path):
    output = Output(tmp_path, title="A paper", data="Own recordings")
    output.table("t", "Of [a](b)", ["Subject", "@x"], [["=1+1", -1.5], ["<b>x|y\n# z", "-"]])
    figure, axes = new_figure(1, 1, panel_inches=(2, 2))
    axes[0, 0].set_title(r"$\nosuch$")
    output.figure("f", "A figure", figure)
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["Subject", "'@x"], ["'=1+1", "-1.50"], ["<b>x|y?# z", "-"]]
    report = (tmp_path / "report.md").read_text()
    assert r"| \<b\>x\|y?# z |" in report
    assert r"## Of \[a\](b)" in report
