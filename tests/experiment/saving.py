"""One loaded analysis as a project."""

from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.project import save_project
from uspt_gui.experiment.store import ResultStore


def save_analysis(analysis, path, **options):
    store = ResultStore()
    store.hold(analysis)
    save_project(Experiment.of(analysis), store, path, **options)
