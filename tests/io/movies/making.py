"""Small movies, and writers for formats that no library writes, made from their specifications."""

import json
import struct

import numpy as np

from uspt_gui.io.movies import open_movie

SHORT, LONG, TEXT = 3, 4, 2


def counts(*leading, height=6, width=7):
    """Every pixel differs, and uses both of its bytes."""
    shape = (*leading, height, width)
    return (300 + np.arange(np.prod(shape))).astype(np.uint16).reshape(shape)


def read_all(source):
    with open_movie(source) as movie:
        return movie.read(0, movie.shape[0])


def metadata_of(source):
    with open_movie(source) as movie:
        return movie.metadata


def write_micro_manager(path, images, summary, files=()):
    """`images` holds ((channel, z, time, position), pixels, notes). The OME-XML names `files`."""
    summary = json.dumps({"MicroManagerVersion": "1.4.22", "Prefix": "cell"} | summary).encode()
    summary += b" " * (len(summary) % 2)
    names = "".join(f'<UUID FileName="{name}"/>' for name in files)
    description = f"<?xml version='1.0'?><OME>{names}</OME>".encode() + b"\0"
    index_at = 40 + len(summary)
    body, index, at = b"", b"", index_at + 8 + 20 * len(images)
    first_at = at
    for number, (place, pixels, notes) in enumerate(images):
        index += struct.pack("<5I", *place, at)
        page = _page(at, pixels, notes, description if number == 0 else b"", number == len(images) - 1)
        body, at = body + page, at + len(page)
    header = b"II*\0" + struct.pack(
        "<9I", first_at, 54773648, index_at, 483765892, 0, 99384722, 0, 2355492, len(summary)
    )
    path.write_bytes(header + summary + struct.pack("<2I", 3453623, len(images)) + index + body)


def _page(at, pixels, notes, description, is_last):
    notes = json.dumps({"Core-Camera": "Andor"} | notes).encode() + b"\0"
    height, width = pixels.shape
    pixels_at = at + 2 + 12 * (9 + bool(description)) + 4
    notes_at = pixels_at + pixels.nbytes
    end = notes_at + len(notes) + len(description)
    tags = [(256, LONG, 1, width), (257, LONG, 1, height), (258, SHORT, 1, 16), (259, SHORT, 1, 1)]
    tags += [(262, SHORT, 1, 1)] + [(270, TEXT, len(description), notes_at + len(notes))] * bool(description)
    tags += [(273, LONG, 1, pixels_at), (278, LONG, 1, height), (279, LONG, 1, pixels.nbytes)]
    tags += [(51123, TEXT, len(notes), notes_at)]
    directory = struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
    return directory + struct.pack("<I", 0 if is_last else end) + pixels.tobytes() + notes + description


def write_spe(path, frames, version=2.5, stamp_bytes=0):
    count, height, width = frames.shape
    body = b"".join(frame.tobytes() + b"\xff" * stamp_bytes for frame in frames)
    header = bytearray(4100)
    fields = [(10, "f", 0.02), (42, "H", width), (108, "h", 3), (656, "H", height), (1446, "i", count)]
    for offset, kind, value in [*fields, (678, "Q", 4100 + len(body)), (1992, "f", version)]:
        struct.pack_into("<" + kind, header, offset, value)
    footer = (
        '<SpeFormat xmlns="http://www.princetoninstruments.com/spe/2009"><DataFormat>'
        f'<DataBlock type="Frame" stride="{frames[0].nbytes + stamp_bytes}"><DataBlock type="Region"/>'
        "</DataBlock></DataFormat><Camera><ShutterTiming><ExposureTime>20</ExposureTime></ShutterTiming>"
        "<Adc><EMGain>150</EMGain></Adc></Camera></SpeFormat>"
    )
    path.write_bytes(header + body + (footer.encode() if version >= 3 else b""))


def write_picasso_raw(path, frames, **changes):
    count, height, width = frames.shape
    told = {"Byte Order": ">", "Data Type": "uint16", "Frames": count, "Height": height, "Width": width}
    path.write_bytes(frames.astype(">u2").tobytes())
    path.with_suffix(".yaml").write_text(json.dumps(told | changes), encoding="utf-8")


def write_sif(path, frames, corner=(1, 1), binning=(1, 1), em_setting=300, unit="Counts"):
    """`corner` is the first chip column and row, counted from 1, and `binning` is along x and y."""
    count, height, width = frames.shape
    (left, bottom), (x_bin, y_bin) = corner, binning
    area = f"{left} {bottom + height * y_bin - 1} {left + width * x_bin - 1} {bottom} {y_bin} {x_bin}"
    header = (
        "Andor Technology Multi-Channel File\n65538 1\n"
        f"65564 0 0 1 1700000000 -70 {'_' * 10}0 0.01 0.02 0.02 1 \0 0.02 1e-07 0 1 {em_setting}"
        f"{' 0' * 24}\nDU897_BV\n512 512 5\na.sif \n65538 1\n_\n65538 {'_' * 8}0 0\n"
        + "0 none\n" * 9
        + "65539 0\n"
        + "0 1 0 0\n" * 3
        + f"422\n16\n16\n12\nPixel number{len(unit)}\n{unit}12\nPixel number"
        f"65541 1 512 512 1 {count} 1 {frames.size} {height * width}\n65538 {area} 0\n"
        + "         0\n" * count
        + "0\n"
    )
    path.write_bytes(header.encode() + frames.astype("<f4").tobytes())
