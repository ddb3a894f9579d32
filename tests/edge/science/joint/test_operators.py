"""Dot tests, and each operator against a closed form."""

import numpy as np
import pytest

from benchmarks.builders.campaigns import LINE
from benchmarks.builders.sites import make_site
from benchmarks.builders.unlike_surveys import SHALLOW, shoot, write_blended, write_separate
from edge.jobs.maps.site_layout import layout_of
from edge.science.joint.acquisition import Acquisition
from edge.science.joint.beds import Beds
from edge.science.joint.blending import Blending
from edge.science.joint.dips import dips, roughness_along_dip
from edge.science.joint.direct_waves import DirectWaves
from edge.science.joint.frame import Frame
from edge.science.joint.structure import Structure
from edge.science.joint.survey import Survey
from groundtone.commands.changes.surveys import read_survey
from sim.earth.model import Earth
from survey.presets import PRESETS
from survey.wavelet import wavelet_spectrum


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def scattered(rng, site, length):
    """Four sources blended into nine channels, anywhere within the site."""
    low, high = np.array([*site.receivers.xy.min(axis=0), 5]), [*site.receivers.xy.max(axis=0), 9]
    source, channel = np.divmod(np.arange(36), 9)
    ends = rng.uniform(low, high, (4, 3))[source], rng.uniform(low, high, (9, 3))[channel]
    records = rng.standard_normal((9, length), np.float32)
    return Survey(records, channel, *ends, rng.uniform(0, 0.2, 4)[source])


def assert_adjoint(x, forward, y, backward):
    products = np.vdot(forward.astype(float), y), np.vdot(x.astype(float), backward)
    assert abs(products[0] - products[1]) < 1e-6 * np.linalg.norm(forward) * np.linalg.norm(y)


@pytest.mark.parametrize("preset", [LINE, PRESETS["demo"]], ids=["line", "area"])
@pytest.mark.parametrize("length", [109, 128], ids=["odd transform", "even transform"])
def test_modelling_is_the_adjoint_of_migration(tmp_path, rng, preset, length):
    site = make_site(tmp_path, preset)
    survey = scattered(rng, site, length)
    imager = layout_of(site).imager_for(np.arange(5.0, 10), 700, 100, length)
    image, migrated = rng.standard_normal(imager.blank().shape, np.float32), imager.blank()
    traces, ends = survey.records[survey.channel], (survey.source, survey.receiver)
    imager.migrate(migrated, traces, *ends)
    assert_adjoint(image, imager.model(image, *ends), traces, migrated)


@pytest.mark.parametrize("preset", [LINE, PRESETS["demo"]], ids=["line", "area"])
def test_a_whole_blended_acquisition_passes_the_dot_test(tmp_path, rng, preset):
    site = make_site(tmp_path, preset)
    survey, layout = scattered(rng, site, 200), layout_of(site)
    frame = Frame.around([survey], layout, wavelet_spectrum(site.settings.tones), 2)
    np.testing.assert_allclose(frame.layout.grid.centres()[frame.site_bins], layout.grid.centres())
    seen = Acquisition(survey, frame)
    gathers = rng.standard_normal((len(frame.offsets_m), *frame.imager.blank().shape), np.float32)
    assert_adjoint(gathers, seen.model(gathers), survey.records, seen.adjoint(survey.records))

    structure = Structure(frame, Structure.flat(frame).at + rng.uniform(-9, 9, gathers.shape[1:]))
    other = rng.standard_normal(gathers.shape, np.float32)
    assert_adjoint(gathers, structure.unflatten(gathers), other, structure.flatten(other))

    view = Beds(survey, structure)
    pulled = view.adjoint(survey.records)
    beds = rng.standard_normal(pulled.shape, np.float32)
    assert_adjoint(beds, view.model(beds), survey.records, pulled)


def test_blending_delays_by_fractions_of_a_sample_and_sums():
    def pulse(at):
        return np.exp(-(((np.arange(200) - at) / 4) ** 2))

    nowhere = np.zeros((2, 3))
    survey = Survey(np.zeros((1, 200)), np.zeros(2, int), nowhere, nowhere, np.array([0.103, 0.9]))
    records = Blending(survey, 100, 80, np.ones(2)).blend(np.array([pulse(30), pulse(50)])[:, :80])
    np.testing.assert_allclose(records[0], pulse(40.3) + pulse(140), atol=1e-5)


def test_dipping_beds_are_smooth_along_their_dip_only():
    row, column, time = np.indices((12, 14, 90))
    beds = np.sin(0.5 * (time - 0.6 * column + 0.3 * row))
    assert np.median(dips(beds, 0)) == pytest.approx(-0.3, abs=0.02)
    assert np.median(dips(beds, 1)) == pytest.approx(0.6, abs=0.02)
    roughness = roughness_along_dip(beds)
    along, across = (np.median(abs(roughness @ m.ravel())) for m in (beds, np.sin(0.5 * time)))
    assert along < across / 30


def test_the_structure_of_a_stack_is_found_along_both_axes(tmp_path, rng):
    site = make_site(tmp_path, PRESETS["demo"])
    frame = Frame.around([scattered(rng, site, 200)], layout_of(site), np.ones(2), np.inf)
    x, y = frame.layout.grid.centres().T[..., None]
    later = 2 * np.sin(x / 150) + y / 60
    later -= later.mean()
    time = np.arange(frame.length) - later
    structure = Structure.flat(frame).following(np.sin(0.7 * time) + np.sin(1.2 * time))
    np.testing.assert_allclose(structure.at[:, 60] - 60, later[:, 0], atol=0.3)
    between = frame.layout.grid.centres()[40:42].mean(axis=0, keepdims=True)
    np.testing.assert_allclose(
        structure.under(between)[0], structure.at[40:42].mean(axis=0), atol=1e-4
    )


@pytest.mark.parametrize("blended", [False, True])
def test_direct_waves_are_taken_out_with_their_ringing(tmp_path, monkeypatch, blended):
    site = make_site(tmp_path, SHALLOW, sources=SHALLOW.sources[:2])
    layout, tones = layout_of(site), site.settings.tones

    def survey():
        shots, path = shoot(site, 0), tmp_path / "survey.csv"
        if blended:
            return read_survey(write_blended(path, *shots, 250, np.array([0.1, 0.43])), layout)
        return read_survey(write_separate(path.with_suffix(".sgy"), *shots, 250), layout)

    whole = survey()
    monkeypatch.setattr(Earth, "_direct_waves", lambda *_: [])
    waves = whole.records - survey().records
    direct = DirectWaves(whole, Frame.around([whole], layout, wavelet_spectrum(tones), np.inf))
    before, after = (np.std(direct.mask() * x) for x in (waves, waves - direct.fit(waves)))
    assert after < before / 10
