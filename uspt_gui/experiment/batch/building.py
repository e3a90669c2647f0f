"""From a batch's settings and the files that it found to an experiment.

Everything is known by its contents, so that the same inputs give the same keys in every run.
"""

from dataclasses import replace
from pathlib import Path

from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.hmm.settings import PoolSettings
from uspt_gui.core.progress import Progress
from uspt_gui.core.regions.model import Regions
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.batch.settings import BatchSettings
from uspt_gui.experiment.discovery import Found
from uspt_gui.experiment.keys import key_of
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.experiment.movie_files import take_fingerprints
from uspt_gui.experiment.naming import propose_groups
from uspt_gui.experiment.reading import mask_for
from uspt_gui.experiment.runner import describe_failure
from uspt_gui.experiment.store import ResultStore
from uspt_gui.io.movies import MovieMetadata, MovieSource, open_movie
from uspt_gui.io.tables import LoadedTable, read_table


def experiment_of(
    found: list[Found], settings: BatchSettings, store: ResultStore, progress: Progress
) -> Experiment:
    """A recording whose files cannot be used has no data, and its problem says why."""
    shared, recordings = _shared(settings), []
    for done, (each, groups) in enumerate(
        zip(found, propose_groups([each.path for each in found]), strict=True)
    ):
        own = progress.part(done / len(found), (done + 1) / len(found), f"Opening {each.file}")
        own.report(0)
        try:
            analysis, problem = _opened(shared, each, settings, own), ""
        except Cancelled:
            raise
        except Exception as error:
            analysis, problem = shared, describe_failure(error, each.file)
        store.hold(analysis)
        recording = Recording(id=each.file, name=each.name, condition=groups[0], replicate=groups[1])
        recordings.append(replace(recording.with_analysis(analysis), problem=problem))
        store.flush(Experiment((recordings[-1],)).stored, own.part(1, 1))
    return Experiment(tuple(recordings))


def _shared(settings: BatchSettings) -> Analysis:
    analysis = Analysis().with_values(
        calibration=settings.calibration,
        placement=settings.crop,
        localize_settings=settings.localize,
        drift_settings=settings.drift,
        link_settings=settings.link,
        track_filter=settings.filter,
        diffusion_settings=settings.diffusion,
        states_settings=settings.states,
        pool_settings=PoolSettings("all"),
    )
    return analysis.with_revisions(calibration=(settings.calibration and key_of(settings.calibration)) or "")


def _opened(analysis: Analysis, found: Found, settings: BatchSettings, progress: Progress) -> Analysis:
    analysis = replace(analysis, fingerprints=take_fingerprints([found.path]))
    if found.movie is not None:
        analysis = _with_movie(analysis, found.movie, settings)
    else:
        analysis = _with_table(analysis, found.path, settings, progress)
    if (mask := mask_for(analysis, found.masks, settings.masks)) is None:
        return analysis
    key = key_of(mask.labels, mask.pixel_size_nm, mask.path and mask.path.name)
    return analysis.with_values(regions=Regions(mask=mask)).with_revisions(regions=key)


def _with_movie(analysis: Analysis, source: MovieSource, settings: BatchSettings) -> Analysis:
    if settings.calibration is None:
        raise InputError("It is a movie, and the batch's settings have no [camera]. Add that section.")
    with open_movie(source) as movie:
        metadata = movie.metadata
        stamps = [(file.stat().st_size, file.stat().st_mtime_ns) for file in movie.files]
    key = key_of(list(analysis.fingerprints.values()), stamps, source.indices, source.time_axis, metadata)
    given = settings.recording
    return analysis.with_values(
        given.sources(metadata, source.path.name),
        movie=source,
        optics=given.optics(metadata),
        timing=given.timing(metadata),
    ).with_revisions(movie=key)


def _with_table(analysis: Analysis, path: Path, settings: BatchSettings, progress: Progress) -> Analysis:
    given, options = settings.recording, settings.tables
    options = replace(options, pixel_size_nm=options.pixel_size_nm or given.pixel_size_nm)
    table: LoadedTable = read_table(path, options, progress=progress)
    told = MovieMetadata(table.pixel_size_nm, table.frame_time_s, table.exposure_s)
    return analysis.with_values(
        given.sources(told, path.name),
        imported=table,
        optics=given.optics(told) if table.pixel_size_nm else None,
        timing=given.timing(told, table.outdated_values),
    ).with_revisions(imported=key_of(table))
