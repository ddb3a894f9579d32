"""Dot tests, and each operator against a closed form."""

import numpy as np
import pytest

from edge.daily.layout import Layout
from edge.joint.acquisition import Acquisition
from edge.joint.blending import Blending
from edge.joint.dips import dips, roughness_along_dip
from edge.joint.flat_beds import FlatBeds
from edge.joint.frame import Frame
from edge.joint.survey import Survey
from survey.presets import PRESETS
from survey.wavelet import wavelet_spectrum
from tests.campaigns import LINE
from tests.sites import make_site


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
    imager = Layout.of(site).imager_for(np.arange(5.0, 10), 700, 100, length)
    image, migrated = rng.standard_normal(imager.blank().shape, np.float32), imager.blank()
    traces, ends = survey.records[survey.channel], (survey.source, survey.receiver)
    imager.migrate(migrated, traces, *ends)
    assert_adjoint(image, imager.model(image, *ends), traces, migrated)


@pytest.mark.parametrize("preset", [LINE, PRESETS["demo"]], ids=["line", "area"])
def test_a_whole_blended_acquisition_passes_the_dot_test(tmp_path, rng, preset):
    site = make_site(tmp_path, preset)
    survey, layout = scattered(rng, site, 200), Layout.of(site)
    frame = Frame.around([survey], layout, wavelet_spectrum(site.settings.tones), 2)
    np.testing.assert_allclose(frame.layout.grid.centres()[frame.site_bins], layout.grid.centres())
    seen = Acquisition(survey, frame)
    gathers = rng.standard_normal((len(frame.offsets_m), *frame.imager.blank().shape), np.float32)
    assert_adjoint(gathers, seen.model(gathers), survey.records, seen.adjoint(survey.records))

    view = FlatBeds(survey, frame)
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
