"""What a run tells as it goes."""

from uspt_gui.experiment.model import Made


class Listener:
    """Hears how a run goes, on the run's own thread."""

    def made(self, made: Made) -> None:
        pass

    def working(self, id: str, fraction: float) -> None:
        pass

    def ended(self, id: str, problem: str) -> None:
        """Once when a recording has its tracks or has failed, and again if its states then fail."""
