"""The report: one HTML file that needs no network."""

from dbmine.output.report.page import report_html

__all__ = ["report_html"]
