"""Self-contained HTML reports: of a bead check, and of the whole analysis."""

from uspt_gui.experiment.report.writing import write_bead_report, write_report

__all__ = ["write_bead_report", "write_report"]
