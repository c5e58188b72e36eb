"""Replicates and subsamples, against the formulas that they stand for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawler import doubts
from crawler.doubts import Doubt
from crawler.report.words.reasons import in_words
from crawler.survey.blocks import Block, Blocks, jackknife, successive_differences
from crawler.survey.sample import Sample
from crawler.survey.subsample import REPLICATES, calibrate, subsample
from crawler.survey.tails import fit_tail


def variance(figures):
    return ((figures[1:] - figures[0]) ** 2).sum()


def clustered(rng, blocks=20, size=30):
    places = np.arange(blocks * size).reshape(blocks, size)
    summed = Blocks(
        [Block(0, row, rng.lognormal(size=size)) for row in places], places.ravel() >= 0
    )
    return Sample.of_blocks(places.ravel(), summed, jackknife(np.arange(blocks)))


def test_the_jackknife_gives_the_variance_of_a_total_of_blocks():
    totals = np.random.default_rng(1).normal(size=20)
    assert variance(jackknife(np.arange(20)) @ totals) == pytest.approx(20 * totals.var(ddof=1))


def test_successive_differences_give_wolters_variance_and_ignore_a_trend():
    noise, trend = np.random.default_rng(1).normal(size=60), np.arange(60)
    expected = 0.9 * 60 / (6 * 58) * (np.diff(noise, 2) ** 2).sum()
    mix = successive_differences(60, 0.9)
    assert variance(mix @ noise) == pytest.approx(expected)
    assert variance(mix @ (noise + trend)) == pytest.approx(expected)


def test_a_subsample_of_a_census_has_the_variance_of_its_own_draw():
    rng = np.random.default_rng(1)
    chances, values = rng.uniform(0.1, 1, REPLICATES), rng.normal(size=REPLICATES)
    part = subsample(Sample.census(np.arange(999)), np.arange(REPLICATES), chances)
    assert variance(part.weights @ values) == pytest.approx((1 - chances) @ (values / chances) ** 2)


@given(seed=st.integers(0, 10**6), chance=st.floats(0.1, 1), strata=st.integers(1, 4))
@pytest.mark.long
def test_every_replicate_is_calibrated_and_no_weight_is_negative(seed, chance, strata):
    rng = np.random.default_rng(seed)
    whole, score = clustered(rng), rng.normal(size=600)
    places, stratum = np.flatnonzero(rng.random(600) < chance), np.arange(600) % strata
    part = subsample(whole, places, np.full(len(places), chance))
    part = calibrate(part, whole, places, stratum, [score])
    assert np.min(list(part.weights)) > 0
    for values in (score, stratum == 0):
        wanted = whole.weights.padded(len(part.weights)) @ values
        assert part.weights @ values[places] == pytest.approx(wanted, abs=0.01)


def test_the_rows_are_the_weights_that_the_totals_use():
    rng = np.random.default_rng(1)
    known = Block(0, np.array([3]), np.array([2.0]), np.array([2, 4]), np.array([0.5, 0.25]))
    blocks = Blocks([known, known.times(3), Block(0, np.arange(5), np.ones(5))], np.arange(5) != 1)
    weights, values = blocks.weights(jackknife(np.arange(3))), rng.normal(size=5)
    assert weights.main == pytest.approx([4, 0, 2, 10, 1])
    assert np.array(list(weights)) @ values == pytest.approx(weights @ values)


@pytest.mark.parametrize("exponent", [1.2, 2.5])
def test_the_fitted_tail_does_not_hang_on_the_largest_value(exponent):
    amounts = np.sort(np.random.default_rng(1).pareto(exponent, 40_000) + 1)
    fitted, without = fit_tail(amounts), fit_tail(amounts[:-1])
    assert fitted.exponent == pytest.approx(exponent, rel=4 / 200**0.5)
    assert without.exponent == pytest.approx(fitted.exponent, rel=0.05)


def test_every_doubt_has_its_own_code_and_words():
    every = [each for each in vars(doubts).values() if isinstance(each, Doubt)]
    own = {doubts.RARE_LABEL: (1, 1), doubts.NO_CONDITION: ("a", ("b",), 1)}
    own[doubts.ALLOWED_FOR] = (doubts.BLANK_LABELS.code,)
    words = {in_words(each.about(*own.get(each, (1, 2, 3, 4)))) for each in every}
    assert len(words) == len({each.code for each in every}) == len(every)
