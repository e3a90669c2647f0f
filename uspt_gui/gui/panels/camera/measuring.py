"""Starting a calibration from any panel, and asking for the kind where the movies cannot tell it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from uspt_gui.core.camera.model import KINDS
from uspt_gui.core.camera.settings import KIND_NEEDED, CalibrationSettings
from uspt_gui.core.progress import Progress
from uspt_gui.gui import dialogs
from uspt_gui.gui.jobs.frames import MovieInfo
from uspt_gui.gui.session import OPEN_KEY, Session
from uspt_gui.io.movies import AxisChoiceNeeded, MovieSource, open_movie

ESTIMATE_TEXT = "Estimate the camera from this movie"
ESTIMATE_TIP = "Measure the gain from the noise of a movie of your sample. Dark movies give a better one."

Movies = tuple[MovieSource, ...]
_TITLE = "Calibrating"


def calibrate(session: Session, parent: QWidget, on_refusal: Callable[[str], object] | None = None) -> None:
    def failed(message: str) -> None:
        if KIND_NEEDED in message and _ask_kind(session, parent, message.partition(KIND_NEEDED)[0]):
            calibrate(session, parent, on_refusal)
            return
        session.failed.emit(_TITLE, message)
        if on_refusal is not None:
            on_refusal(message)

    session.run("calibration", _TITLE, failed)


def estimate_from(session: Session, parent: QWidget, movies: Movies, dark_movies: Movies) -> None:
    _use_for_gain(session, dark_movies=dark_movies, light_movies=(), sample_movies=movies)
    calibrate(session, parent)


def take_lights(session: Session, parent: QWidget, movies: Movies) -> None:
    _use_for_gain(session, light_movies=movies, sample_movies=())
    if session.analysis.dark_movies:
        calibrate(session, parent)


def choose_movies(session: Session, parent: QWidget, title: str, take: Callable[[Movies], object]) -> None:
    if paths := dialogs.files_to_open(parent, title, (dialogs.MOVIES, dialogs.ALL_FILES)):
        _open(session, parent, [path.absolute() for path in paths], take)


def _open(
    session: Session, parent: QWidget, movies: list[Path | MovieSource], take: Callable[[Movies], object]
) -> None:
    def work(progress: Progress) -> Any:
        opened = []
        for given in movies:
            progress.check()
            try:
                with open_movie(given) as movie:
                    opened.append(MovieInfo.of(movie))
            except AxisChoiceNeeded as question:
                return given, question
        return opened

    def done(answer: Any) -> None:
        if isinstance(answer, list):
            session.movies |= {info.source: info for info in answer}
            take(tuple(info.source for info in answer))
            return
        from uspt_gui.gui import importing

        if isinstance(choice := importing.ask_about(answer[1], parent), MovieSource):
            _open(session, parent, [choice if each is answer[0] else each for each in movies], take)

    session.jobs.submit(OPEN_KEY, "Opening the movies", work, done)


def _use_for_gain(session: Session, **movies: Movies) -> None:
    """They take the place of a gain that was typed for the darks."""
    settings = session.analysis.calibration_settings
    session.attempted.emit()
    session.runs.cancel(session.shown, "dark_movies")
    session.update(
        None,
        calibration_settings=settings and replace(settings, known_gain=None, known_conversion=None),
        **movies,
    )


def _ask_kind(session: Session, parent: QWidget, why: str) -> bool:
    """The answer becomes a setting, so the question comes only once."""
    kinds = {label: kind for kind, label in KINDS.items()}
    detail = f"{why}An EMCCD with its EM gain off is a CCD, and any CMOS camera an sCMOS."
    answer = dialogs.ask(parent, "Which kind of camera is it?", detail, [*kinds, dialogs.CANCEL])
    if answer in kinds:
        settings = session.analysis.calibration_settings or CalibrationSettings()
        session.update(calibration_settings=replace(settings, kind=kinds[answer]))
    return answer in kinds
