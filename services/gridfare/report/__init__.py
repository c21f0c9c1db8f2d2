"""A result as one HTML page, or as one workbook. It is drawn from summaries and tables alone."""

from gridfare.report.page import render_report
from gridfare.report.workbook import render_workbook

__all__ = ["render_report", "render_workbook"]
