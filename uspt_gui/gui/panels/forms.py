"""Forms that show and edit fields of the analysis."""

from collections.abc import Container
from contextlib import suppress

from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import Settings
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.form import FOLD_TEXT, SettingsForm


class SessionForms(dict[str, SettingsForm]):
    """By the name of the field."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session

    def add(
        self,
        field: str,
        settings_class: type[Settings],
        skip: Container[str] = (),
        fold_text: str = FOLD_TEXT,
    ) -> SettingsForm:
        form, session = SettingsForm(settings_class, skip, fold_text), self._session
        form.changed.connect(lambda settings: session.update(**{field: settings}))
        self[field] = form
        return form

    def show(self, analysis: Analysis, changed: set[str]) -> None:
        for field, form in self.items():
            if field in changed:
                form.set_value(getattr(analysis, field))
            form.set_sources(analysis.sources)

    def commit(self) -> None:
        """Before a run. Raises InputError if a form is incomplete or not valid."""
        for form in self.values():
            if form.isEnabled() and not form.isHidden():
                form.commit()

    def commit_edited(self) -> None:
        """Take over text that has been typed but not confirmed. Raises InputError if it is not valid."""
        for field, form in self.items():
            if form.is_edited and getattr(self._session.analysis, field) is not None:
                form.commit()
            elif form.is_edited:
                with suppress(InputError):  # not complete yet
                    form.commit()

    def focus_problem(self) -> None:
        for form in self.values():
            form.focus_problem()
