"""The training report: one HTML page that needs no other file, no script and no network."""

from host._report.page import render_report

__all__ = ["render_report"]
