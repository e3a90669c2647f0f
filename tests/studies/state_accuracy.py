"""How well the States step recovers simulated states, and whether its 95% intervals cover the truth."""

import numpy as np
import pandas as pd

from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.simulation.motion import Switching
from uspt_gui.core.simulation.tracks import simulate_tracks
from uspt_gui.core.timing import Timing
from uspt_gui.steps.states.states import find_states

TIMING = Timing(0.005)
SEEDS = 10
REPLICAS = 300
COVERAGE_CASES = {
    "2,500 tracks of 20, 40 nm": {"tracks": 2500, "error_nm": 40},
    "200 tracks of 20, 20 nm": {"tracks": 200},
    "200 tracks of 20, 60 nm": {"tracks": 200, "error_nm": 60},
    "1 track of 500, 20 nm": {"tracks": 1, "length": 500},
    "1,500 tracks of about 5, gaps, error fitted": {
        "tracks": 1500,
        "length": 5,
        "random_lengths": True,
        "gap_probability": 0.1,
        "error_spread": 0,
        "leaving": (0.03, 0.12),
        "errors": "fitted",
    },
    "3 states, 500 tracks of 20, 20 nm": {"tracks": 500, "d_um2_s": (0.05, 0.7, 5)},
}


def simulated_table(**options):
    return pd.DataFrame(simulate_tracks(TIMING, **options).columns())


def recovery(error_nm, engine, seed):
    result = find_states(
        simulated_table(tracks=2500, error_nm=error_nm, seed=seed), TIMING, StatesSettings(engine=engine)
    )
    table, found = result.table, result.estimates
    assert result.states == 2, f"auto chose {result.states} states"
    truth_nm = table[["true_x_nm", "true_y_nm"]].to_numpy()
    refined, measured = (
        table[[f"x{kind}_nm", f"y{kind}_nm"]].to_numpy() - truth_nm for kind in ("_refined", "")
    )
    return [
        *found.d_um2_s,
        *(1 - np.diag(found.transition)),
        np.mean(table["state"] != table["true_state"]),
        np.mean(table["path_state"] != table["true_state"]),
        np.sqrt(np.mean(refined**2) / np.mean(measured**2)),
        np.mean(np.abs(refined) < 1.96 * table[["x_refined_err_nm", "y_refined_err_nm"]].to_numpy()),
    ]


def print_recovery():
    print(f"Means of {SEEDS} simulations; auto chose 2 states in all of them.\n")
    print(
        "| Mean error | Engine | D slow | D fast | Leaving slow | Leaving fast | Worst D, leaving "
        "| Misclassified (path) | Refined/measured | Refined coverage |\n" + "|---" * 10 + "|"
    )
    for error_nm in (20, 40, 60):
        for engine in ("kalman", "variational"):
            runs = np.array([recovery(error_nm, engine, seed) for seed in range(SEEDS)])
            slow, fast, leave_slow, leave_fast, wrong, wrong_path, ratio, covered = runs.mean(axis=0)
            off = np.abs(runs[:, :4] / [0.1, 1, 0.05, 0.05] - 1)
            print(
                f"| {error_nm} nm | {engine} | {slow:.3f} | {fast:.2f} | {leave_slow:.3f} | {leave_fast:.3f} "
                f"| {off[:, :2].max():.0%}, {off[:, 2:].max():.0%} | {wrong:.1%} ({wrong_path:.1%}) "
                f"| {ratio:.2f} | {covered:.1%} |"
            )


def print_single_state():
    chosen = [
        find_states(simulated_table(tracks=2500, d_um2_s=d, error_nm=error_nm, seed=seed), TIMING).states
        for seed, (d, error_nm) in enumerate((d, e) for d in (0.01, 0.1, 1, 10) for e in (20, 40, 60))
    ]
    print(f"\nOn single-state data auto chose 1 state in {chosen.count(1)} of {len(chosen)} simulations.\n")


def interval_coverage(case, replicas):
    """The share of the intervals of each kind, over all states and replicas, that hold the true value."""
    options = {"d_um2_s": (0.1, 1), "leaving": 0.05, "error_nm": 20} | case
    truth = Switching.of(options["d_um2_s"], options["leaving"])
    settings = StatesSettings(states=len(truth.d_um2_s), errors=options.pop("errors", "given"))
    switches = ~np.eye(settings.states, dtype=bool)
    hits = {}
    for seed in range(replicas):
        found = find_states(simulated_table(seed=seed, **options), TIMING, settings).estimates
        checks = {
            "D": (found.d_interval_um2_s, truth.d_um2_s),
            "Transitions": (found.transition_interval[switches], truth.transition[switches]),
            "Dwell time": (found.dwell_interval_s, TIMING.frame_time_s / (1 - np.diag(truth.transition))),
            "Occupancy": (found.occupancy_interval, truth.occupancy),
        }
        if settings.errors == "fitted":
            checks["Error"] = found.error_interval_nm, options["error_nm"]
        for name, (interval, value) in checks.items():
            hits.setdefault(name, []).append((interval[..., 0] <= value) & (value <= interval[..., 1]))
    return {name: float(np.mean(each)) for name, each in hits.items()}


def print_coverage():
    names = ["D", "Transitions", "Dwell time", "Occupancy", "Error"]
    print(f"| {REPLICAS} simulations of | {' | '.join(names)} |\n" + "|---" * 6 + "|")
    for title, case in COVERAGE_CASES.items():
        covered = interval_coverage(case, REPLICAS)
        print(
            f"| {title} | {' | '.join(f'{covered[name]:.1%}' if name in covered else '' for name in names)} |"
        )


def main():
    print_recovery()
    print_single_state()
    print_coverage()


if __name__ == "__main__":
    main()
