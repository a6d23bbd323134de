"""Concentrations, the correction for tissue, and the masks and maps of volumes."""

import gzip
import json
from dataclasses import replace

import numpy as np
import pytest

import fastpade as fp
from brains import DWELL, MHZ, line
from fastpade._cli import main

nibabel = pytest.importorskip("nibabel")

T = DWELL * np.arange(512)
PRIOR = fp.Prior({"A": {"shift": 2, "nuclei": 3}, "../B/2": {"shift": 3, "nuclei": 9}})
SIZES = np.arange(1.0, 7).reshape(3, 2, 1)
AFFINE = np.array([[0, -8, 0, 30], [7, 0, 0, -20], [0, 0, 15, 4], [0, 0, 0, 1.0]])


def scans(sizes=1.0, noise=0.05, water_noise=0.05):
    sizes = np.asarray(sizes)[..., None]
    draws = np.random.default_rng(0).normal(size=(2, *sizes.shape[:-1], len(T), 2)) @ [1, 1j]
    x = sizes * (30 * line(2, T, 6) + 18 * line(3, T, 6)) + noise * draws[0]
    water = 2 * 500 * line(4.65, T, 7) + water_noise * draws[1]
    return fp.Signal(x, DWELL, MHZ, 4.65), fp.Signal(water, DWELL, MHZ, 4.65)


def fitted(*arguments, **options):
    x, water = scans(*arguments, **options)
    return fp.fit_peaks(x, PRIOR, water=water)


def test_concentrations_count_molecules():
    peaks = fitted()
    found = peaks.concentration(water=500, correction=1.5)
    np.testing.assert_allclose(found, [15, 3], rtol=0.005)
    np.testing.assert_allclose(found.percent_error, peaks.ratio("water").percent_error)
    assert found.errors["A"] == found.error[0] == found.errors.amplitude[0] > 0
    some = peaks.concentration(water=500, correction={"../B/2": 2})
    np.testing.assert_allclose(some, [np.nan, 4], rtol=0.005)
    assert "concentration" in repr(found)


def test_the_errors_match_the_scatter_with_a_noisy_water():
    found = fitted(np.ones(150), noise=0.01, water_noise=0.3).concentration(water=500)
    assert 0.7 < np.median(found.errors["A"]) / found["A"].std() < 2


def test_maps_of_corrections():
    correction = np.where(SIZES == 2, np.nan, 1 / SIZES)
    found = fitted(SIZES[..., 0]).concentration(water=500, correction=correction)
    assert np.argwhere(found.failed).tolist() == [[0, 1]]
    np.testing.assert_allclose(found["A"][~found.failed], 10, rtol=0.005)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"water": -1}, "water must be positive"),
        ({"water": "lots"}, "water must be a number"),
        ({"water": 1, "correction": np.nan}, "correction must be positive"),
        ({"water": 1, "correction": [1, 2]}, "correction has the shape"),
        ({"water": 1, "correction": {"C": 1}}, "not 'C'"),
    ],
)
def test_bad_factors(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fitted().concentration(**options)
    with pytest.raises(ValueError, match="needs a water reference"):
        fp.fit_peaks(scans()[0], PRIOR).concentration(water=1)


def test_the_correction_undoes_a_simulated_voxel():
    def visible(t1, t2):
        return np.exp(-0.035 / t2) * (1 - np.exp(-1.5 / t1))

    water = 0.5 * 0.78 * visible(1.331, 0.11) + 0.3 * 0.65 * visible(0.832, 0.0792)
    water = 55510 * (water + 0.2 * 0.97 * visible(3.817, 0.503))
    ratio = 10 * 0.8 * visible(1.4, 0.25) / water  # for 10 mM in the tissue
    times = {
        "echo_time": 0.035,
        "repetition_time": 1.5,
        "metabolite_t1": 1.4,
        "metabolite_t2": 0.25,
    }
    assert ratio * 55510 * fp.tissue_correction(0.5, 0.3, 0.2, **times) == pytest.approx(10)
    molal = fp.tissue_correction([0.5, 0, 0], [0.3, 0, 0], [0.2, 1, 0], molal=True, **times)
    expected = [10 * 0.8 / (0.5 * 0.78 + 0.3 * 0.65), np.nan, np.nan]
    np.testing.assert_allclose(ratio * 55510 * molal, expected)


@pytest.mark.parametrize(
    ("shares", "times", "cause"),
    [
        ((60, 30, 10), {}, "sum 1"),
        ((0, 0, 1), {}, "all CSF"),
        ((1, 0, 0), {"echo_time": 30}, "echo_time is in seconds"),
        ((1, 0, 0), {"repetition_time": 2000}, "repetition_time is in seconds"),
        ((1, 0, 0), {"echo_time": 2, "repetition_time": 0.03}, "longer than echo_time"),
        ((1, 0, 0), {"water_echo_time": 11}, "water_echo_time is in seconds"),
        ((1, 0, 0), {"water_t2": 0.08}, "water_t2 must hold three"),
    ],
)
def test_bad_tissue(shares, times, cause):
    with pytest.raises(ValueError, match=cause):
        fp.tissue_correction(*shares, **{"echo_time": 0.03, "repetition_time": 2} | times)


def test_a_mask_leaves_voxels_out_and_changes_no_other():
    (x, water), seen = scans(SIZES), []
    mask = SIZES % 2 == 0
    peaks = fp.fit_peaks(x, PRIOR, water=water, mask=mask, progress=lambda *n: seen.append(n))
    np.testing.assert_array_equal(peaks["A"], np.where(mask, np.nan, fitted(SIZES)["A"]))
    np.testing.assert_array_equal(peaks.failed, mask)
    assert seen[-1] == (3, 3)
    assert "0 failed, 3 left out" in repr(peaks)
    for bad, cause in [(1.0 * mask, "image == 0"), (mask.T, "shape"), (SIZES > 0, "every signal")]:
        with pytest.raises((TypeError, ValueError), match=cause):
            fp.fit_peaks(x, PRIOR, mask=bad)


@pytest.fixture
def volume(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, signal in zip(("scan", "water"), scans(SIZES), strict=True):
        image = nibabel.Nifti2Image(signal.data.conj(), AFFINE)
        image.set_qform(AFFINE, 1)
        image.header.set_xyzt_units("mm", "sec")
        image.header["pixdim"][4] = DWELL
        image.header["descrip"] = image.header["aux_file"] = b"Secret"
        meta = {"SpectrometerFrequency": [MHZ], "ResonantNucleus": ["1H"], "PatientName": "Secret"}
        meta |= {"EchoTime": 0.03 if name == "scan" else 0.0301, "RepetitionTime": 1.5}
        image.header.extensions.append(
            nibabel.nifti1.Nifti1Extension(44, json.dumps(meta).encode())
        )
        nibabel.save(image, f"{name}.nii")
    return fp.fit_peaks(fp.read("scan.nii"), PRIOR, water=fp.read("water.nii"), mask=SIZES == 6)


def opened(path):
    image = nibabel.load(path)
    for affine in (image.get_qform(), image.get_sform()):
        np.testing.assert_allclose(affine, AFFINE, atol=1e-5)
    assert b"Secret" not in gzip.decompress(path.read_bytes())
    return image.get_fdata()


@pytest.mark.parametrize("kind", ["peaks", "ratios", "concentrations"])
def test_maps_have_the_geometry_of_the_scan_and_nothing_else(volume, kind, tmp_path):
    derived = {"ratios": volume.ratio("A"), "concentrations": volume.concentration(water=500)}
    derived.get(kind, volume).save("result.npz")
    fp.write(result := fp.load("result.npz"), "maps")
    fp.write(result, "all.nii.gz")
    expected = {"maps/_._B_2": result["../B/2"], "maps/A_error": result.errors["A"]}
    expected |= {"maps/failed": SIZES == 6, "all_failed": SIZES == 6}
    for name, values in (expected | {"all": result.amplitude, "all_error": result.error}).items():
        np.testing.assert_array_equal(opened(tmp_path / f"{name}.nii.gz"), values)
    assert len(list((tmp_path / "maps").iterdir())) == 5
    assert b"Secret" not in (tmp_path / "result.npz").read_bytes()


def test_maps_of_other_voxels_claim_no_place(volume):
    part = fp.fit_peaks(replace(volume.signal, data=volume.signal.data[:2]), PRIOR)
    for result in (part, volume.pick(0, 0, 0)):
        fp.write(result, "part.nii")
        header = nibabel.load("part.nii").header
        assert (header["qform_code"], header["sform_code"]) == (0, 0)
    with pytest.raises(ValueError, match=r"scan\.nii has .3, 2, 1. voxels"):
        fp.write(part, "part.nii", like="scan.nii")
    with pytest.raises(ValueError, match="maps go to"):
        fp.write(part, "part.csv")


def test_the_command_from_a_volume_to_maps(volume, tmp_path, capsys):
    PRIOR.save("prior.npz")
    nibabel.save(nibabel.Nifti1Image(1.0 * (SIZES < 6), AFFINE), "brain.nii.gz")
    nibabel.save(nibabel.Nifti1Image(1.0 * (SIZES < 6), AFFINE * [-1, 1, 1, 1]), "flipped.nii.gz")
    command = "fit-peaks scan.nii --prior prior.npz --water water.nii --concentration 500 "
    assert main((command + "--roi brain.nii.gz --maps maps --plot maps.png").split()) == 0
    expected = volume.concentration(water=500)["A"]
    np.testing.assert_array_equal(opened(tmp_path / "maps" / "A.nii.gz"), expected)
    for flags, cause in [
        ("--roi flipped.nii.gz", "lie elsewhere"),
        ("--maps water.nii", "the input"),
    ]:
        assert main((command + flags).split()) == 2
        assert cause in capsys.readouterr().err


def test_water_from_other_voxels_is_refused(volume):
    image = nibabel.load("water.nii")
    image.set_sform(AFFINE * [-1, 1, 1, 1])
    nibabel.save(nibabel.Nifti2Image(np.asarray(image.dataobj), None, image.header), "flipped.nii")
    with pytest.raises(ValueError, match="water: its voxels lie elsewhere"):
        fp.fit_peaks(volume.signal, PRIOR, water=fp.read("flipped.nii"))


def test_a_volume_cannot_take_the_place_of_one_voxel(volume):
    nibabel.save(nibabel.Nifti1Image(np.ones((1, 1, 1)), AFFINE), "voxel.nii")
    with pytest.raises(ValueError, match=r"voxel\.nii has .1, 1, 1. voxels"):
        fp.write(volume, "maps", like="voxel.nii")


def test_maps_say_what_they_hold(volume):
    fp.write(volume.ratio("A"), "maps")
    assert nibabel.load("maps/A.nii.gz").header["descrip"] == b"amplitudes over those of A"


def test_water_of_another_echo_time_needs_a_correction():
    x, water = (
        replace(s, header={"EchoTime": t}) for s, t in zip(scans(), (0.144, 0.03), strict=True)
    )
    peaks = fp.fit_peaks(x, PRIOR, water=water)
    with pytest.warns(UserWarning, match="echo time of 30 ms, but the scan of 144 ms"):
        peaks.concentration(water=500)
    times = {"echo_time": 0.144, "repetition_time": 2}
    factor = fp.tissue_correction(1, 0, 0, **times, water_echo_time=0.03)
    assert factor / fp.tissue_correction(1, 0, 0, **times) == pytest.approx(np.exp(0.114 / 0.11))
    assert peaks.concentration(water=500, correction=factor)["A"] == pytest.approx(
        10 * factor, 0.01
    )


def test_the_command_takes_the_times_of_each_file(volume, tmp_path):
    PRIOR.save("prior.npz")
    command = "fit-peaks scan.nii --prior prior.npz --water water.nii --tissue 1 0 0 --maps maps"
    assert main(command.split()) == 0
    times = {"echo_time": 0.03, "repetition_time": 1.5, "water_echo_time": 0.0301}
    expected = volume.concentration(water=55510, correction=fp.tissue_correction(1, 0, 0, **times))
    np.testing.assert_allclose(opened(tmp_path / "maps" / "A.nii.gz")[:2], expected["A"][:2])


def test_the_command_warns_of_water_whose_coils_were_combined_apart(tmp_path, capsys):
    fp.write(fp.signals.brain(coils=3), scan := tmp_path / "scan.npz")
    fp.write(fp.signals.brain(unsuppressed=True), water := tmp_path / "water.npz")
    assert main(["fit-peaks", str(scan), "--water", str(water), "--ratio", "water"]) == 0
    assert "the scan has 3 coils and the water 1" in capsys.readouterr().err
