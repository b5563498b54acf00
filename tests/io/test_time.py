"""Matching, averaging and interpolating in time."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import field, no_compute, provenance
from xfugacity import FugacityError, FugacityWarning, combine


def dates(start, count, step, calendar="standard", days=0):
    return xr.date_range(start, periods=count, freq=step, calendar=calendar) + pd.Timedelta(days=days)


def sea(time):
    return field("sst", "degC", 10, time=time)


def co2(time, values=None):
    return field("xco2", "ppm", 400 + np.arange(len(time)) if values is None else values, valid_time=time)


def moved(target, source, **keywords):
    """The source's values above 400 on the target's axis, which must be the same lazily and eagerly."""
    with no_compute():
        lazy = combine(
            *(ds.chunk(size).assign_coords(ds.coords) for ds, size in ((target, 5), (source, 3))), **keywords
        )
    eager = combine(target, source, **keywords)
    xr.testing.assert_allclose(lazy, eager)
    return eager["xco2"].values - 400


@pytest.mark.parametrize("ours", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("theirs", ["standard", "noleap", "360_day"])
def test_months_match_whatever_their_stamps_and_calendars(ours, theirs):
    target, source = sea(dates("2000", 14, "MS", ours, 14)), co2(dates("1999-11", 20, "MS", theirs))
    np.testing.assert_array_equal(moved(target, source), 2 + np.arange(14))


def test_stamps_that_move_within_the_month_lose_no_month():
    time = pd.to_datetime(["2000-01-01", "2000-02-01", "2000-03-15", "2000-04-15"])
    np.testing.assert_array_equal(moved(sea(time), co2(dates("2000", 4, "ME"))), range(4))


def test_days_match_across_calendars():
    noleap, leap = dates("2020-02-27", 5, "D", "noleap"), dates("2020-02-27 12:00", 6, "D")
    np.testing.assert_array_equal(moved(sea(noleap), co2(leap)), [0, 1, 3, 4, 5])
    np.testing.assert_array_equal(moved(sea(leap), co2(noleap)), [0, 1, 1, 2, 3, 4])


@pytest.mark.parametrize(("fine", "count", "coarse"), [("h", 96, "D"), ("6h", 364, "MS"), ("D", 91, "MS")])
def test_a_finer_source_is_averaged(fine, count, coarse):
    source = co2(dates("2020", count, fine), 400 + np.random.default_rng(0).random(count))
    expected = source["xco2"].resample(valid_time=coarse).mean()
    np.testing.assert_allclose(moved(sea(expected.valid_time.values), source), expected - 400)


def test_a_coarser_source_is_interpolated_between_its_middles():
    result = moved(sea(dates("2021", 90, "D")), co2(dates("2021", 3, "MS")))
    np.testing.assert_allclose(result, np.interp(np.arange(90) + 0.5, [15.5, 45, 74.5], [0, 1, 2]))


def test_two_stamps_are_instants_unless_bounds_or_a_resolution_say_otherwise():
    target, source = sea(dates("2021", 2, "MS")), co2(dates("2020-12-31", 60, "D"))
    np.testing.assert_allclose(moved(target, source), [0.5, 31.5])
    edges = dates("2021", 3, "MS").values
    for bounds in ([edges[:2], edges[1:]], [edges[:2], edges[1:] - np.timedelta64(1, "D")]):
        bounded = target.assign_coords(time_bnds=(("time", "nv"), np.transpose(bounds)))
        np.testing.assert_allclose(moved(bounded, source), [16, 45.5])
    np.testing.assert_allclose(moved(target.assign_attrs(time_coverage_resolution="P1M"), source), [16, 45.5])
    invalid = target.assign_coords(time_bnds=(("time", "nv"), np.transpose([edges[:2], edges[:2]])))
    np.testing.assert_allclose(moved(invalid, source), [0.5, 31.5])


def test_bounds_may_give_any_period():
    edges = dates("2021", 3, "5D").values
    pentads = sea(edges[:2]).assign_coords(time_bnds=(("time", "nv"), np.transpose([edges[:2], edges[1:]])))
    np.testing.assert_allclose(moved(pentads, co2(dates("2021", 10, "D"))), [2, 7])


def test_a_single_time_is_a_target():
    assert moved(sea(dates("2021-01-02 06:00", 1, "D")).isel(time=0), co2(dates("2021", 6, "12h"))) == 2.5


@pytest.mark.parametrize(
    "climatology",
    [
        field("xco2", "ppm", 400 + np.arange(12), month=np.arange(1, 13)),
        co2(dates("0001", 12, "MS")),
        co2(dates("1990", 12, "MS", days=14)).assign_attrs(title="A climatology"),
        field("xco2", "ppm", 399 + dates("2001", 365, "D").month.values, dayofyear=np.arange(1, 366)),
    ],
    ids=["months", "year one", "title", "days"],
)
def test_a_climatology_repeats(climatology):
    np.testing.assert_allclose(
        moved(sea(dates("2018-11", 16, "MS")), climatology) + 1, dates("2018-11", 16, "MS").month
    )


def test_a_climatological_month_serves_only_that_month():
    january = co2(dates("1985-01-16", 1, "D"))
    january["valid_time"].attrs["climatology"] = "climatology_bounds"
    target = sea(dates("2018-12", 3, "MS"))
    with pytest.warns(FugacityWarning, match="2 of 3 time steps fall in gaps"):
        np.testing.assert_array_equal(moved(target, january), [np.nan, 0, np.nan])
    year = (("valid_time", "nv"), np.array([["1955", "2018"]], "M8[ns]"))
    np.testing.assert_array_equal(moved(target, january.assign_coords(climatology_bounds=year)), [0, 0, 0])


def test_a_real_series_is_not_put_on_a_climatology():
    with pytest.raises(FugacityError, match="the target is a climatology.*like="):
        combine(field("sst", "degC", 10, month=np.arange(1, 13)), co2(dates("2020", 12, "MS")))


def test_a_field_without_time_holds():
    target = field("sst", "degC", 10, time=dates("2020", 3, "D"), lat=[0, 10])
    out = combine(target, field("xco2", "ppm", [400, 410], lat=[0, 10]), pressure=(1, "atm"))
    pco2 = out.fugacity.pco2(saturate=False)
    np.testing.assert_allclose(pco2, [400, 410])
    assert provenance(pco2)["inputs"]["xco2"]["steps"] == ["held at all times"]


@pytest.mark.parametrize(
    ("target", "source", "missing"),
    [
        (dates("2020", 6, "MS"), dates("2020", 6, "MS").delete(2), [2]),
        (dates("2020", 3, "MS"), dates("2020", 91, "D").delete(40), [1]),
        (dates("2020", 100, "D"), dates("2020", 6, "MS").delete(1), range(31, 60)),
        (dates("2020", 9, "3h"), dates("2020", 7, "6h").delete(2), [3, 4, 5]),
    ],
    ids=["matched", "averaged", "interpolated", "instants"],
)
def test_gaps_are_never_bridged(target, source, missing):
    with pytest.warns(FugacityWarning, match=f"{len(missing)} of {len(target)} time steps fall in gaps"):
        result = moved(sea(target), co2(source))
    assert np.flatnonzero(np.isnan(result)).tolist() == list(missing)


def test_a_source_that_does_not_span_the_target_gives_both_spans_and_the_selection():
    target, source = sea(dates("1978", 36, "MS")), co2(dates("1979", 60, "MS"))
    with pytest.raises(FugacityError) as caught:
        combine(target, source)
    assert "covers 1979-01-01 to 1983-12-31, but the target runs from 1978-01-01 to 1980-12-31" in str(caught.value)
    assert 'time=slice("1979-01-01", "1980-12-01")' in str(caught.value)
    np.testing.assert_array_equal(moved(target, source, time=slice("1979-01-01", "1980-12-01")), range(24))
    np.testing.assert_array_equal(moved(target, source, time=slice("1979-03", "1979-03")), [2])
    with pytest.raises(FugacityError, match="share no time step"):
        combine(target, co2(dates("1990", 3, "MS")))
    with pytest.raises(FugacityError, match='"2020-01-01T06:00:00", "2020-01-01T12:00:00"'):
        combine(sea(dates("2020", 4, "6h")), co2(dates("2020-01-01 05:00", 9, "h")))


def test_only_the_products_that_need_a_short_input_fail():
    time = dates("2020", 6, "MS")
    out = combine(sea(time), co2(time), field("ice", "1", 0.5, time=time[:3]), pressure=(1, "atm"))
    assert out.fugacity.fco2(saturate=True).notnull().all()
    with pytest.raises(FugacityError, match="'ice' covers 2020-01-01 to 2020-03-31"):
        out.fugacity.flux(dfco2=(-50, "uatm"), wind_speed=(7, "m/s"))


@pytest.mark.parametrize(
    ("time", "message"),
    [("2020", "takes a period"), (slice(1990, 1991), "No time step lies between"), (slice("soon"), "YYYY-MM-DD")],
)
def test_bad_selections(time, message):
    with pytest.raises(FugacityError, match=message):
        combine(sea(dates("2020", 3, "D")), time=time)


def test_axes_that_are_not_dates():
    with pytest.raises(FugacityError, match="no axis of dates"):
        combine(sea([1, 2, 3]), time=slice("2020", None))
    with pytest.raises(FugacityError, match="the target has no dates"):
        combine(sea([1, 2, 3]), co2(dates("2020", 3, "D")))


def test_an_impossible_value_survives_averaging():
    values = np.where(np.arange(96) == 30, 4e-4, 400)
    result = moved(sea(dates("2020", 4, "D")), co2(dates("2020", 96, "h"), values)) + 400
    np.testing.assert_allclose(result, [400, 4e-4, 400, 400])


@pytest.mark.parametrize("dim", ["time", "obs"])
def test_a_track_is_sampled_in_space_and_time(dim):
    random = np.random.default_rng(0)
    hours, lat, lon = (np.sort(random.uniform(0, 66, 40)), random.uniform(-50, 50, 40), random.uniform(5, 300, 40))
    time = pd.Timestamp("2020") + pd.to_timedelta(hours, "h")
    track = xr.Dataset(
        {"sst": (dim, np.ones(40), {"units": "degC"})}, {"time": (dim, time), "lat": (dim, lat), "lon": (dim, lon)}
    )
    h, y, x = np.ix_(np.arange(12) * 6, np.arange(-60, 61, 20), np.arange(0, 360, 30))
    source = field("xco2", "ppm", 400 + h + y / 7 + x / 9, t=dates("2020", 12, "6h"), lat=y.ravel(), lon=x.ravel())
    np.testing.assert_allclose(moved(track, source), hours + lat / 7 + lon / 9)
    first_day = moved(track, source, time=slice(None, "2020-01-01"))
    np.testing.assert_allclose(first_day, (hours + lat / 7 + lon / 9)[hours < 24])
    np.testing.assert_allclose(moved(track, source.isel(t=0, drop=True)), lat / 7 + lon / 9)
    with pytest.raises(FugacityError, match="along a track"):
        combine(track, like=source)
