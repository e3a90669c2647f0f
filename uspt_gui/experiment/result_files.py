"""What a results folder holds."""

from pathlib import Path

RESULTS_FOLDER = "uspt_results"
"""Its name, unless the user gives one."""

SUMMARY_FILE = "summary.csv"
STATES_FILE = "states.csv"
MODEL_FILE = "state_model.csv"
PROJECT_FILE = "experiment.uspt"
SETTINGS_COPY = "settings_used.toml"
TABLES_FOLDER = "movies"
RESUME_FOLDER = "resume"
EARLIER_FOLDER = "earlier"

TOP_FILES = (
    SUMMARY_FILE,
    STATES_FILE,
    f"{STATES_FILE}.json",
    MODEL_FILE,
    PROJECT_FILE,
    SETTINGS_COPY,
    "settings_used_camera.h5",
)
TABLE_PATTERNS = tuple(
    f"*_{stage}.csv{json}" for stage in ("locs", "tracks", "states") for json in ("", ".json")
)


def is_results_folder(folder: Path) -> bool:
    return (folder / RESUME_FOLDER).is_dir() and (folder / TABLES_FOLDER).is_dir()


def is_result_name(name: str) -> bool:
    return name in (*TOP_FILES, TABLES_FOLDER, RESUME_FOLDER, EARLIER_FOLDER)
