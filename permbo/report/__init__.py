"""Plots of a study, and the HTML page that gathers them."""

from permbo.report import plots
from permbo.report.page import render_report, write_report

__all__ = ["plots", "render_report", "write_report"]
