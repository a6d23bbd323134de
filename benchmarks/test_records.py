"""Laboratory records.

The rows with made-up noise are over 100 seeds, and `benchmarks/records.py` defines them. *Coverage*
is how often the 95 % interval of a fit of the right order holds the true frequency, damping or Q.
The correlator is Lepage's, from corrfitter, which gives 0.41620(12); it is folded, and fitted from
t = 5 on. The sweeps are from Gregory's NPL Report MAT 58.

scikit-rf's default fit has one pole and a constant, and gives no error. `fit_response` also chooses
the order and the background. The notch departs from a circle near its minimum, which it warns of,
and may have a sloping background. With a delay both programs give a Q near 54,000, and the error
allows for that.
"""

import warnings

import numpy as np
import pytest

import fastpade as fp
from harness import Report, best_time, data_file
from records import RECORDS, curved_fringe, outcomes

SEEDS = range(100)


@pytest.mark.parametrize("name", RECORDS)
def test_order_and_coverage(report: Report, name: str) -> None:
    seconds, (right, inside) = report.time(lambda: outcomes(RECORDS[name], SEEDS), 1)
    shown = f"right order {right:.0%}, coverage {inside:.0%}, {1e3 * seconds / len(SEEDS):.1f} ms"
    report.figure(name, shown, "90%; 88 to 99%", right >= 0.9 and 0.88 <= inside <= 0.99)


@pytest.mark.parametrize(
    ("name", "curvature", "is_curved"),
    [("Gaussian", -1 + 0j, True), ("chirped", 1j, True), ("exponential", 0j, False)],
)
def test_curved_fringes(report: Report, name: str, curvature: complex, is_curved: bool) -> None:
    def share() -> float:
        with warnings.catch_warnings(record=True, action="always") as caught:
            for seed in SEEDS:
                x = curved_fringe(np.random.default_rng(seed), curvature)
                fp.fit(x, dwell=0.025, offset=True, threads=1)
        return sum("close lines" in str(each.message) for each in caught) / len(SEEDS)

    warned = report.time(share, 1).result
    target, met = ("90%", warned >= 0.9) if is_curved else ("none", warned == 0)
    report.figure(f"{name} fringe", f"warned of in {warned:.0%}", target, met)


def test_lattice_correlator(report: Report) -> None:
    rows = np.load(data_file("lattice-correlator.npy"))
    rows = ((rows + np.roll(rows[:, ::-1], 1, axis=1)) / 2)[:, 5:33]
    covariance = np.cov(rows.T) / len(rows)
    lines = report.time(lambda: fp.fit(rows.mean(axis=0), covariance=covariance, threads=1)).result
    ground = np.argmin(np.where(lines.damping > 0, lines.damping, np.inf))
    energy, error = lines.damping[ground], lines.errors.damping[ground]
    is_met = bool(abs(energy - 0.41620) < 2 * error and 0.8e-4 < error < 1.6e-4)
    shown, target = f"{energy:.5f} ± {error:.5f}", "0.41620; ± 0.8e-4 to 1.6e-4"
    report.figure("ground state of a lattice correlator", shown, target, is_met)


@pytest.mark.filterwarnings("ignore::fastpade.FitWarning")
@pytest.mark.parametrize(
    ("name", "kind"), [("Figure6b", "transmission"), ("Figure27", "absorption")]
)
def test_measured_sweeps(report: Report, name: str, kind: str) -> None:
    """The peer's network is built beforehand."""
    skrf = pytest.importorskip("skrf")
    f, values = fp.read_sweep(data_file(f"sweeps/{name}.txt"), frequency_unit="GHz")
    network = skrf.Network(f=f, s=values, f_unit="Hz")

    def ours() -> tuple[float, float]:
        found = fp.fit_response(f, values)
        return found.quality.item(), found.errors.quality.item()

    own = report.time(ours, 30)
    peer = best_time(lambda: (skrf.qfactor.Qfactor(network, kind).fit().Q_L,), 30)
    (quality, error), (theirs,) = own.result, peer.result
    work = f"`fit_response` with errors, {kind}, {len(f)} points"
    report.ratio(work, own, "scikit-rf", peer, lambda q: f"Q {q[0]:.0f}", 3)
    shown = f"{quality:.0f} ± {error:.0f}, {abs(quality / theirs - 1):.2%} from scikit-rf's"
    report.figure(f"Q of that {kind}", shown, "1.5%", abs(quality / theirs - 1) < 0.015)
