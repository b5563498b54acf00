"""The commands."""

import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xfugacity.accessor import display
from xfugacity.cf.quantities import QUANTITIES
from xfugacity.cli import flags
from xfugacity.errors import FugacityError, FugacityWarning, import_extra
from xfugacity.grid.method import Method
from xfugacity.io.open import expand, open_together
from xfugacity.io.read.files import open_file
from xfugacity.io.write.staging import publish, staging
from xfugacity.io.write.write import require_replaceable
from xfugacity.plot.figure import quick_look
from xfugacity.products.catalog import PRODUCTS
from xfugacity.results.survey import Survey
from xfugacity.version import __version__

_INPUT_FORMS = 'An INPUT is "NAME", "NAME UNITS" or "NUMBER UNITS". Give one only where the files leave it open.'
_EXAMPLES = """\b
Examples:
  xfugacity compute oisst_*.nc era5_msl_*.nc noaa_mbl_surface.txt -o fco2.nc
  xfugacity compute ocean.nc -o out.nc --pressure "slp hPa" --xco2 "420 ppm" --saturate
  xfugacity compute *.nc co2.txt -o flux.nc --products flux,total_flux --time 2010/2019
"""


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="xfugacity")
def main() -> None:
    """Compute CO2 fugacity and air-sea flux from netCDF, zarr and NOAA text files."""


@main.command(epilog=_INPUT_FORMS)
@click.argument("files", nargs=-1, required=True)
@flags.input_options
def inspect(files: Sequence[str], **keywords: Any) -> None:
    """Show which variable plays which part, and what can be computed."""
    with _reporting():
        ds, options = _open(files, keywords)
        sizes = max((each.sizes for each in ds.data_vars.values()), key=len, default=ds.sizes)
        click.echo(f"Grid: {', '.join(f'{dim} {size}' for dim, size in sizes.items()) or 'one point'}")
        click.echo(display.as_text(Survey.of(ds, options), flags.in_flags))


@main.command(epilog=f"{_INPUT_FORMS}\n\n{_EXAMPLES}")
@click.argument("files", nargs=-1, required=True)
@click.option("-o", "--output", required=True, type=Path, help="The netCDF file to write, or a store ending in .zarr.")
@click.option("--products", default="fco2", show_default=True, metavar="LIST", help=f"Any of: {', '.join(PRODUCTS)}.")
@click.option("--units", multiple=True, metavar="[PRODUCT=]UNITS", help="The units of a product. May be repeated.")
@click.option(
    "--uncertainty", multiple=True, is_flag=False, flag_value=flags.DECLARED, metavar="[INPUT=ERROR]",
    help='Add standard errors, from such as "temperature=0.2 K". May be repeated. '
    'Alone, it takes those that the inputs declare.',
)  # fmt: skip
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
@click.option("--resume", is_flag=True, help="Keep finished chunks if stopped, and carry on from any that were kept.")
@click.option("--compression", default=1, show_default=True, type=click.IntRange(0, 9), help="0 is none.")
@click.option("--workers", type=click.IntRange(1), metavar="N", help="Threads to use on this machine; by default all.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed scheduler instead.")
@click.option("--plot", "picture", type=Path, metavar="PNG", help="Also save a quick look at the first product.")
@flags.input_options
def compute(
    files: Sequence[str],
    output: Path,
    products: str,
    units: Sequence[str],
    uncertainty: Sequence[str],
    overwrite: bool,
    resume: bool,
    compression: int,
    workers: int | None,
    scheduler: str | None,
    picture: Path | None,
    **keywords: Any,
) -> None:
    """Compute products from FILES, on the temperature's grid, and write a CF file."""
    if workers and scheduler:
        raise click.UsageError("Give --workers or --scheduler, not both: a scheduler has workers of its own.")
    names = [name.strip().replace("-", "_") for name in products.split(",") if name.strip()]
    with _reporting(), _running_on(workers, scheduler):
        if picture:
            _require_picture(picture, [*expand([*files, *filter(None, [keywords["like"]])]), output], overwrite)
        ds, options = _open(files, keywords)
        out = ds.fugacity.derive(
            *names, units=flags.parse_units(units), uncertainty=flags.parse_uncertainty(uncertainty), **options
        )
        write = out.fugacity.to_zarr if output.suffix == ".zarr" else out.fugacity.to_netcdf
        written = write(output, overwrite=overwrite, resume=resume, compression=compression)
        click.echo(f"Wrote {', '.join(map(str, out.data_vars))} to {output}")
        if picture:
            _save_picture(written, next(iter(out.data_vars)), picture)


@main.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("-o", "--output", required=True, type=Path, metavar="PNG", help="The picture to write.")
@click.option("--variable", metavar="NAME", help="By default the first product.")
@click.option("--overwrite", is_flag=True, help="Replace an existing picture.")
def plot(file: Path, output: Path, variable: str | None, overwrite: bool) -> None:
    """Save a map, a zonal mean and a time series of one variable."""
    with _reporting():
        _require_picture(output, [file], overwrite)
        _save_picture(file, variable, output)


def _open(files: Sequence[str], keywords: dict[str, Any]) -> tuple[xr.Dataset, dict[str, Any]]:
    """The inputs on one grid, and the keywords that are left for the products."""
    options = {
        name: value for name, value in keywords.items() if name not in (*QUANTITIES, "like", "time", "min_coverage")
    }
    inputs = {name: keywords[name] for name in QUANTITIES}
    return open_together(files, keywords["like"], keywords["time"], Method(keywords["min_coverage"]), inputs), options


def _require_picture(picture: Path, others: Sequence[str | Path], overwrite: bool) -> None:
    """Refuse before the work, rather than after it."""
    formats = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if picture.suffix[1:].lower() not in formats or not picture.parent.is_dir():
        raise FugacityError(
            f"Cannot write the picture {picture}: give a name such as fco2.png, in a directory that exists."
        )
    if (
        picture.resolve() in (Path(each).resolve() for each in others)
        or picture.is_dir()
        or (picture.exists() and not overwrite)
    ):
        raise FugacityError(
            f"{picture} exists or is in use. Choose another name, or pass `overwrite=True` for a picture."
        )
    require_replaceable(picture.resolve(), [Path(each).resolve() for each in others])


def _save_picture(file: Path, variable: str | None, picture: Path) -> None:
    figure = quick_look(open_file(file), variable)
    with staging(picture.resolve(), resume=False) as directory:
        figure.savefig(directory / picture.name, dpi=120)
        publish(directory / picture.name, picture.resolve())
    click.echo(f"Wrote {picture}")


@contextmanager
def _running_on(workers: int | None, scheduler: str | None) -> Iterator[None]:
    import dask

    if scheduler:
        distributed = import_extra("distributed", "distributed")
        try:
            distributed.comm.get_address_host_port(scheduler)
        except ValueError as error:
            raise FugacityError(f"For `scheduler`: {error}. Give its address as tcp://HOST:PORT.") from None
        with distributed.Client(scheduler):
            yield
    else:
        with dask.config.set({"scheduler": "threads", "num_workers": workers} if workers else {}):
            yield


@contextmanager
def _reporting() -> Iterator[None]:
    """Print errors and warnings as plain sentences, and let a batch system's SIGTERM clean up as Ctrl-C does."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        click.echo(f"Warning: {flags.in_flags(str(message))}", err=True)

    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FugacityWarning)
            warnings.showwarning = show
            yield
    except FugacityError as error:
        raise click.ClickException(flags.in_flags(str(error))) from None
    except OSError as error:
        raise click.ClickException(" ".join(str(error).split())) from None
    finally:
        signal.signal(signal.SIGTERM, previous)
