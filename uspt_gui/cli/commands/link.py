"""`uspt link`: from positions to tracks, with drift correction, cells and filters."""

import argparse
from dataclasses import asdict
from pathlib import Path

from uspt_gui.cli.options import add_settings, settings_from
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.cli.table_input import (
    add_table_options,
    add_timing_options,
    analysis_from,
    table_from,
    table_values,
    timing_values,
)
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.regions.settings import MaskSettings
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.core.wording import left_out_lines
from uspt_gui.experiment.graph import links_of
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import check_table_output
from uspt_gui.steps.convert import write_derived
from uspt_gui.steps.tracks.cells import load_mask


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="a table of positions")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the tracks, as CSV")
    parser.add_argument(
        "--keep-tracks", action="store_true", help="only correct and filter the table's own tracks"
    )
    parser.add_argument(
        "--mask", type=Path, metavar="TIFF", help="a label mask; each track then stays in one cell"
    )
    add_timing_options(parser)
    add_settings(parser, LinkSettings, "linking", skip={"keep_tracks"})
    add_settings(parser, TrackFilter, "filters")
    add_settings(parser, DriftSettings, "drift")
    add_settings(parser, MaskSettings, "mask")
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> None:
    link, track_filter = settings_from(arguments, LinkSettings), settings_from(arguments, TrackFilter)
    drift, progress = settings_from(arguments, DriftSettings), terminal_progress()
    masks = [] if arguments.mask is None else [arguments.mask]
    check_table_output(arguments.output, [arguments.table, *masks])
    loaded = table_from(arguments, arguments.table, progress.part(0, 0.2, "Reading"))
    analysis = analysis_from(
        arguments, loaded, link_settings=link, track_filter=track_filter, drift_settings=drift
    )
    if masks:
        mask = load_mask(masks[0], value_of(loaded.pixel_size_nm), settings_from(arguments, MaskSettings))
        analysis = analysis.with_values(regions=Regions(mask=mask))
    made = links_of(analysis, progress.part(0.2, 0.9))
    timing = made.timing
    provenance = {"table": arguments.table.name} | made.provenance
    warnings = loaded.warnings + made.warnings
    warnings += write_derived(
        made.tracks, loaded, arguments.output, timing, provenance, progress=progress.part(0.9, 1)
    )
    progress.report(1)
    lines = [made.summary]
    if made.drift is not None:
        apparent_um2_s = made.drift.apparent_d_um2_s(timing)
        lines.append(f"{made.drift.summary} That can look like a D of {apparent_um2_s:.2g} µm²/s.")
    lines += left_out_lines(made.dropped) + loaded.dropped_column_lines
    values = {
        "tracks": made.track_count,
        "points": len(made.tracks),
        **(asdict(made.quality) if made.quality else {}),
        **timing_values(timing),
        "drift_error_nm": made.drift and made.drift.rms_error_nm,
        "dropped": loaded.dropped | made.dropped,
        **table_values(loaded),
    }
    print_result(arguments.json, "\n".join(lines), values, warnings)
