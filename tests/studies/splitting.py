"""How often a pair gives two rows, and how often one smeared or defocused molecule does."""

from tests.core.localization.scenes import CAMERA, OPTICS, run
from tests.core.localization.test_crowd import FRAMES, QUIET, pairs
from tests.studies.detection import print_table
from uspt_gui.core.simulation.spots import simulate_spots

MOTIONS = {
    "still, ±800 nm": (0, 0, 800),
    "1 µm²/s, 8 ms, ±400 nm": (1, 0.008, 400),
    "5 µm²/s, 10 ms, ±300 nm": (5, 0.01, 300),
    "10 µm²/s, 10 ms, ±500 nm": (10, 0.01, 500),
    "5 µm²/s, 30 ms, ±300 nm": (5, 0.03, 300),
}


def resolved(apart_nm, photons, lone_photons):
    table, _ = run(pairs(apart_nm / OPTICS.pixel_size_nm, photons, lone_photons)[0], **QUIET)
    return f"{table.query('x < 42').frame.duplicated().sum() / FRAMES:.0%}"


def split(photons, d_um2_s, exposure_s, defocus_nm):
    motion = {"d_um2_s": d_um2_s, "exposure_s": exposure_s, "defocus_nm": defocus_nm}
    made = simulate_spots(1000, CAMERA, OPTICS, photons=photons, size_px=41, wander_px=8, seed=7, **motion)
    return f"{(run(made.counts, **QUIET)[0].groupby('frame').size() > 1).mean():.1%}"


def main():
    distances_nm = (160, 240, 320, 400, 480)
    kinds = {
        "300 + 300 photons, among lone spots": ((300, 300), 300),
        "3000 + 3000, among lone spots": ((3000, 3000), 3000),
        "300 + 300, no lone spots": ((300, 300), 0),
        "3000 + 200, no lone spots": ((3000, 200), 0),
    }
    rows = {name: [resolved(apart, *kind) for apart in distances_nm] for name, kind in kinds.items()}
    print_table("Pairs that give two rows, by distance (nm)", distances_nm, rows)
    photons = (200, 1000, 5000)
    rows = {name: [split(count, *motion) for count in photons] for name, motion in MOTIONS.items()}
    print_table("Molecules that give two rows, by photons", photons, rows)


if __name__ == "__main__":
    main()
