"""TIFF movies: plain, ImageJ, OME, MetaMorph and Micro-Manager."""

import json
import logging
import math
from dataclasses import replace

from tifffile import COMPRESSION, TiffFile, TiffPage

from uspt_gui.io.damage import truncated
from uspt_gui.io.movies import micro_manager, ome, tiff_metadata
from uspt_gui.io.movies.joining import joined
from uspt_gui.io.movies.source import MovieSource
from uspt_gui.io.movies.spools import with_spool
from uspt_gui.io.movies.stack import Planes, RawPlanes, Stack, check_size, named_axes
from uspt_gui.io.movies.tiff_pages import (
    all_pages,
    first_page,
    opened,
    page_chain,
    path_of,
    planes_of,
    stored_type,
)

# What tifffile would log about a damaged file reaches the user as an error or a warning of ours.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_LOSSY = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.JPEG_2000_LOSSY)


def open_stack(source: MovieSource) -> Stack:
    return micro_manager.indexed_stack(source.path) or _with_sequels(source)


def _with_sequels(source: MovieSource) -> Stack:
    """Joins the files of a Micro-Manager set that has lost its index, as after a crash, or of a spool."""
    stack = open_alone(source)
    files = micro_manager.numbered_files(source.path)
    if len(stack.files) > 1:
        return stack
    if len(files) == 1:
        return with_spool(stack, lambda path: open_alone(replace(source, path=path)))
    parts = [stack if path == source.path else open_alone(replace(source, path=path)) for path in files]
    return joined(parts)


def open_alone(source: MovieSource, one_image: bool = False) -> Stack:
    """The movie that this file describes, without looking for sequels by their names.

    `one_image` is for a folder's frames, whose descriptions may speak of the whole movie.
    """
    with opened(source.path) as tiff:
        page = first_page(tiff)
        if page.is_stk:  # first, since MetaMorph keeps the stale descriptions of other programs
            stack = _metamorph_stack(tiff, page)
        elif one_image and not tiff.pages.is_multipage and tiff.filehandle.size < 2 * page.nbytes + 100_000:
            stack = _stack("TIFF", tiff, {}, planes_of(all_pages(tiff), page))
        elif page.is_ome and (described := ome.ome_stack(tiff, source)):
            stack = described
        elif page.is_imagej:
            stack = _imagej_stack(tiff, page)
        else:
            stack = _plain_stack(tiff, page)
        general = tiff_metadata.from_first_page(tiff, page)
        if page.is_micromanager:
            stack = micro_manager.with_page_notes(stack, tiff)
    if page.compression in _LOSSY:
        general = general.warning(
            "The movie is JPEG-compressed, which changes the camera's counts and their noise. Error bars "
            "from it cannot be trusted: use the original recording."
        )
    return replace(stack, describe=lambda planes: stack.describe(planes).filled_from(general))


def _stack(name: str, tiff: TiffFile, axes: dict[str, int], planes: Planes) -> Stack:
    return Stack(name, (path_of(tiff),), axes, planes, tiff_metadata.nothing)


def _after_first_page(tiff: TiffFile, page: TiffPage, count: int) -> RawPlanes:
    if not page.is_final:
        raise truncated(path_of(tiff), f"only the first of its {count} compressed frames can be found")
    return RawPlanes.in_a_row(path_of(tiff), page.dataoffsets[0], count, page.shape, stored_type(page))


def _metamorph_stack(tiff: TiffFile, page: TiffPage) -> Stack:
    tags = tiff.stk_metadata or {}
    count = int(tags.get("NumberPlanes", 1))
    if count == 1:
        return _plain_stack(tiff, page)
    axis = "z" if "ZDistance" in tags and tags["ZDistance"].all() else "time"
    stack = _stack("MetaMorph STK", tiff, {axis: count}, _after_first_page(tiff, page, count))
    return replace(stack, describe=lambda planes: tiff_metadata.from_metamorph(tags, planes))


def _imagej_stack(tiff: TiffFile, page: TiffPage) -> Stack:
    told = tiff.imagej_metadata or {}
    sizes = {"T": told.get("frames", 1), "Z": told.get("slices", 1), "C": told.get("channels", 1)}
    order = str(told.get("order", "czt")).upper()[::-1]
    order = order if sorted(order) == sorted(sizes) else "TZC"
    axes = named_axes(order, [sizes[letter] for letter in order])
    if math.prod(axes.values()) == 1:
        axes = {"time": int(told.get("images", 1))}
    count = math.prod(axes.values())
    check_size(path_of(tiff), count, page.shape)
    directories = [offset for offset, _ in page_chain(tiff)]
    # ImageJ puts all pixels in one block, and past 4 GB writes only the first directory.
    in_one_block = len(directories) == 1 or (
        len(directories) == count
        and page.is_final
        and min(directories[1:]) >= page.dataoffsets[0] + count * page.nbytes
        and _last_page_follows(tiff, page, directories)
    )
    if count > 1 and in_one_block:
        return _stack("ImageJ TIFF", tiff, axes, _after_first_page(tiff, page, count))
    pages = all_pages(tiff)
    if len(pages) < count:
        raise truncated(path_of(tiff), f"it holds {len(pages)} of its {count} frames")
    if len(pages) > count:  # appended to after the description was written
        axes = {"time": len(pages)} if count == max(axes.values()) else {"axis0": len(pages)}
    return _stack("ImageJ TIFF", tiff, axes, planes_of(pages, page))


def _last_page_follows(tiff: TiffFile, page: TiffPage, directories: list[int]) -> bool:
    """Whether the last page's pixels lie where one block that starts at the first page's would end."""
    tiff.filehandle.seek(directories[-1])
    last = TiffPage(tiff, len(directories) - 1)
    return last.dataoffsets[0] == page.dataoffsets[0] + (len(directories) - 1) * page.nbytes


def _plain_stack(tiff: TiffFile, page: TiffPage) -> Stack:
    pages = all_pages(tiff)
    axes = _axes_noted_by_tifffile(page)
    count = math.prod(axes.values())
    if len(pages) == 1 < count:
        return _stack("TIFF", tiff, axes, _after_first_page(tiff, page, count))
    if len(pages) < count:
        raise truncated(path_of(tiff), f"it holds {len(pages)} of its {count} frames")
    if len(pages) > count:  # written piece by piece, and the note describes the first piece
        pieces = {"time" if "time" not in axes else "piece": len(pages) // count} | axes
        axes = pieces if len(pages) % count == 0 and set(axes) - {"time"} else {"time": len(pages)}
    return _stack("TIFF", tiff, axes, planes_of(pages, page))


def _axes_noted_by_tifffile(page: TiffPage) -> dict[str, int]:
    """The axes of an array that Python saved, from the shape in its description."""
    text = page.shaped_description or "{}"
    if text.startswith("shape="):
        text = '{"shape": [' + text.removeprefix("shape=").strip("() ,") + "]}"
    try:
        note = json.loads(text)
        shape = list(note["shape"])
    except (ValueError, KeyError, TypeError):
        return {}
    if tuple(shape[-2:]) != page.shape and shape[-1:] == [1]:
        shape.pop()  # one sample per pixel
    if tuple(shape[-2:]) != page.shape:
        return {}
    letters = note.get("axes", "").ljust(len(shape), "Q")
    axes = {
        name: size for name, size in named_axes(letters[: len(shape) - 2], shape[:-2]).items() if size > 1
    }
    if len(axes) == 1 and next(iter(axes)).startswith("axis"):
        return {"time": math.prod(axes.values())}
    return axes
