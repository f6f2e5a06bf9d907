"""What the tectum analysis recovers from nine simulated fish, from pure noise and from a warp.

It needs the bayes and registration extras, and 4 GB of disk. Name a folder to keep the session,
the fish and the reports; a second run then uses the same session and fish.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from analysis.tectum import register_points  # noqa: E402
from analysis.tectum._neurons import classify_neurons  # noqa: E402
from analysis.tectum._responses import SETS  # noqa: E402
from rig._analyze._runner import analyze  # noqa: E402
from rig._studies.tectum.simulate_tectum import simulate as simulate_imaging  # noqa: E402
from tests import runs, tectum  # noqa: E402

FISH = 9


def nine_fish(folder: Path, name: str, seed: int, model: dict[str, float], models: str) -> None:
    session, fish = folder / "session", folder / name
    if not session.exists():
        runs.simulate("tectum", session)
    if not fish.exists():
        simulate_imaging(session, fish, FISH, seed, model, lambda _: None)
    out = Path(tempfile.mkdtemp(prefix=f"report-{name}-", dir=folder))
    analysis = analyze("tectum", fish, out, parameters={"models": models})
    result, truth = analysis.result, tectum.planted(fish / "fish1")
    neurons = tectum.with_truth(result, fish)
    right = tectum.recovered_partitions(neurons)
    cells = neurons[neurons["true_cell"]]
    passed = cells["responsive"].astype(bool).groupby(cells["true_responsive"]).mean()
    print(f"{FISH} fish, {name}: {len(cells)} cells")
    print(f"  responsive: {passed[True]:.1%} of the planted, {passed[False]:.1%} of the others")
    print(f"  planted partition: {right.mean():.1%} of {len(right)} strongly tuned neurons")
    for sign, kind in zip((-1, 1), SETS, strict=True):
        for rule, found in result["gradients"][kind].items():
            print(
                f"  {kind}, {rule} rule: {found['side']}, "
                f"bias {found['bias']:+.3f}, p {found['p']:.3f}"
            )
        fits = result["bayes"][kind]
        low, high = fits["multinomial"]["all"]["bias"]["hdi"]
        print(f"  {kind}, multinomial: bias {low:+.3f} to {high:+.3f}")
        slope = "none" if truth["slope_bits"] is None else f"{sign * truth['slope_bits']:+.3f}"
        for key, fit in fits["regression"].items():
            low, high = fit["slope_bits"]["hdi"]
            print(
                f"  {kind}, regression ({key}): slope {low:+.3f} to {high:+.3f}, "
                f"planted {slope}, R-hat {fit['diagnostics']['r_hat']:.3f}"
            )
    for model_name, rows in analysis.tables["convergence"].groupby("model"):
        print(
            f"  {len(rows)} {model_name} fits: R-hat at most {rows['r_hat'].max():.3f}, "
            f"{rows['divergences'].sum()} divergences"
        )
    print("".join(f"  warning: {warning}\n" for warning in result["warnings"]), end="", flush=True)


def noise(fish: int = 200, neurons: int = 50) -> None:
    random = np.random.default_rng(3)
    print(f"Pure noise, {fish} fish of {neurons} neurons, at a false discovery rate of 0.05")
    for name, draw in (("Gaussian", random.normal), ("exponential", random.exponential)):
        tables = [
            classify_neurons(tectum.as_fish(draw(size=(neurons, 2, 4, 10)), str(number)))
            for number in range(fish)
        ]
        p, bits, paper, fdr = (
            np.array([table[column.format(s)] for table in tables for s in SETS])
            for column in ("p_{}", "mi_{}_bits", "significant_paper_{}", "significant_fdr_{}")
        )
        # Every discovery is false, so the FDR is the share of families that have any.
        print(
            f"  {name}: FDR {fdr.any(axis=1).mean():.3f} over {len(fdr)} families; "
            f"p ≤ 0.05 in {np.mean(p <= 0.05):.1%}; above the shuffles {np.mean(bits > 0):.1%}, "
            f"and in that set alone {paper.mean():.1%}",
            flush=True,
        )


def registration() -> None:
    (standard, warped), (standard_um, warped_um) = tectum.warped_stacks((40, 112, 112), 600)
    found_um = register_points(warped_um, warped, standard, tectum.SPACING_UM)
    print(f"Registration of {len(found_um)} nuclei, {tectum.CELL_WIDTH_UM:g} µm wide")
    for name, points_um in (("before", warped_um), ("after", found_um)):
        error_um = np.linalg.norm(points_um - standard_um, axis=1)
        print(f"  {name}: median error {np.median(error_um):.2f} µm, most {error_um.max():.2f} µm")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        folder.mkdir(parents=True, exist_ok=True)
        nine_fish(folder, "gradient", 1, {}, "all")
        nine_fish(folder, "no-gradient", 2, {"gradient": 0}, "regression")
    noise()
    registration()


if __name__ == "__main__":
    main()
