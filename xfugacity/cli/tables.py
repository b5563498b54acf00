"""Budgets and comparisons as tables: for a terminal, and as CSV."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import click
import numpy as np
import pandas as pd
import xarray as xr

from xfugacity.cli.session import Output, save
from xfugacity.grid.weights.maps import COVERAGE_SLACK

_LENGTHS = {"P1Y": 4, "P1M": 7, "P1D": 10}  # of a date's text


def report_budget(ds: xr.Dataset, output: Output) -> None:
    rows = _rows(ds, list(map(str, ds.data_vars)))
    cells = rows["total_flux"].map(_number)
    if "total_flux_standard_error" in rows:
        cells += rows["total_flux_standard_error"].map(lambda each: "" if np.isnan(each) else f" +- {_number(each)}")
    keys = [each for each in rows if each not in (*ds.data_vars, "region")]
    regions = list(map(_printable, ds["region"].values))
    whole = rows.iloc[:: len(regions)]
    table = [
        [*keys, *regions],
        *(
            [*map(_printable, key), *row]
            for key, row in zip(whole[keys].to_numpy(), cells.to_numpy().reshape(len(whole), -1), strict=True)
        ),
    ]
    extras: dict[str, Iterable[str]] = {"sink": map(_number, whole["sink"])} if "sink" in rows else {}
    extras["area, 1e12 m2"] = (f"{each / 1e12:.1f}" for each in whole["area_with_data"])
    if "period_coverage" in rows and not (whole["period_coverage"] > 1 - COVERAGE_SLACK).all():
        extras["period"] = map(_coverage, whole["period_coverage"])
    for heading, column in extras.items():
        for line, cell in zip(table, [heading, *column], strict=True):
            line.append(cell)
    click.echo(f"Uptake of carbon in {ds['total_flux'].units}, positive into the ocean")
    _print(table)
    _write(ds, rows.assign(units=ds["total_flux"].units), output)


def report_comparison(ds: xr.Dataset, output: Output) -> None:
    if output.picture or (output.path and not _is_csv(output)):
        ds = ds.persist()  # so that the observations are read once
    rows = _rows(ds, ["bias", "rmse", "count"])
    click.echo("Product minus observed, in uatm")
    formats = {"bias": "{:.2f}".format, "rmse": "{:.2f}".format}
    _print([list(rows), *zip(*(map(formats.get(name, _printable), rows[name]) for name in rows), strict=True)])
    _write(ds, rows.assign(units="uatm"), output)


def _rows(ds: xr.Dataset, names: Sequence[str]) -> pd.DataFrame:
    """One row for each time and region, with times as text."""
    part = ds[list(names)].reset_coords(drop=True)
    if "time" in part.indexes and part["time"].dtype.kind in "MO":
        length = _LENGTHS.get(str(ds.attrs.get("time_coverage_resolution")))
        texts = [each.isoformat()[:19] for each in part.indexes["time"]]
        is_one_each = length and len({each[:length] for each in texts}) == len(texts)
        part = part.assign_coords(time=[each[:length] if is_one_each else each for each in texts])
    order = [*(dim for dim in part[names[0]].dims if dim != "region"), "region"]
    return part.compute().to_dataframe(order).reset_index()


def _number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.3f}" if 1e-2 <= abs(value) < 1e5 or not value else f"{value:.2e}"


def _coverage(share: float) -> str:
    return "whole" if share > 1 - COVERAGE_SLACK else "partial" + ("" if np.isnan(share) else f", {share:.0%}")


def _printable(value: object) -> str:
    return "".join(each if each.isprintable() else " " for each in str(value))


def _print(table: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        click.echo("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))


def _is_csv(output: Output) -> bool:
    return output.path is not None and output.path.suffix.lower() == ".csv"


def _write(ds: xr.Dataset, rows: pd.DataFrame, output: Output) -> None:
    if output.path and _is_csv(output):
        safe = rows.apply(lambda column: column if column.dtype.kind in "fiub" else column.map(_as_text)).rename(
            columns=_as_text
        )
        save(output.path, lambda path: safe.to_csv(path, index=False))
        output = replace(output, path=None)
    output.write(ds)


def _as_text(value: object) -> str:
    """A spreadsheet runs a cell that starts as a formula does, also after a semicolon where that is its separator."""
    return re.sub(r"(^|;)(?=[\s\"]*[-+=@])", r"\1'", _printable(value))
