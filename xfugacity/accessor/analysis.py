"""The methods that take a gridded dataset to a finished product."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from xfugacity.analysis.errors import Correlation
from xfugacity.analysis.regions import RegionsSpec
from xfugacity.cf.specs import Spec
from xfugacity.grid.combine import Like
from xfugacity.grid.method import Method
from xfugacity.recipe.uncertainty import Uncertainty


class Analysis:
    _ds: xr.Dataset

    def average(
        self,
        *,
        like: Like | os.PathLike[str] = None,
        period: str | None = None,
        min_coverage: float | None = None,
        **keywords: Spec,
    ) -> xr.Dataset:
        """Means of every variable over area and time, lazily, which keep the total of the flux.

        Parameters
        ----------
        like : str, Dataset, DataArray or path, optional
            The step of a global grid, such as ``"1deg"``, or anything whose grid to use.
        period : {"day", "month", "year"}, optional
            The periods to average over. Steps are weighted by their length.
        min_coverage : float, optional
            The share of a period that a mean needs. By default it needs all, and warns where it has only some.
        **keywords
            Input keywords, such as ``area`` and ``sea_area_fraction`` where labels do not tell them.

        Returns
        -------
        xarray.Dataset
            With ``sea_area_fraction``, the share of each cell in which the flux, or else the first sea field, had
            values. Codes and flags are taken from the nearest cell.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xfugacity
        >>> sst = xr.DataArray([[20.0, 22.0], [np.nan, np.nan]], {"lat": [0.25, 0.75], "lon": [0.25, 0.75]})
        >>> cell = sst.to_dataset(name="sst").fugacity.average(like="1deg").sel(lat=0.5, lon=0.5)
        >>> print(f"{cell.sst:.1f} {cell.sea_area_fraction:.2f}")
        21.0 0.50
        """
        from xfugacity.analysis.average import average
        from xfugacity.io.open import open_like

        return average(self._ds, open_like(like), Method(min_coverage, period), keywords)

    def fit_transfer(self, mean: tuple[float, str] = (16.5, "cm h-1"), **keywords: Any) -> float:
        """The coefficient a of k = a U^2 (660 / Sc)^0.5 that gives this mean k, for ``transfer=``. It reads the data.

        The mean is over all steps and all open water, by length and by area.

        Parameters
        ----------
        mean : (number, units)
            The global mean transfer velocity.
        **keywords
            The inputs and options of `transfer_velocity`, and ``ice``, ``area`` and ``sea_area_fraction``.
        """
        from xfugacity.analysis.transfer import fit_transfer

        return fit_transfer(self._ds, mean, keywords)

    def fill(self, climatology: xr.Dataset | xr.DataArray | str | os.PathLike[str], **keywords: Any) -> xr.Dataset:
        """The same dataset, with the gaps in its sea-water CO2 filled from a scaled climatology, lazily.

        At each step the scale is the area-weighted mean of the ratio of the two, where both have values.

        Parameters
        ----------
        climatology : Dataset, DataArray or path
            Sea-water pCO2 or fCO2 on any grid: one map, or the steps of one year, which repeat.
        **keywords
            Input keywords, such as ``spco2`` to name the variable with the gaps.

        Returns
        -------
        xarray.Dataset
            With ``<variable>_fill_flag``, which is one in each filled cell.
        """
        from xfugacity.analysis.fill import fill
        from xfugacity.io.open import open_sources

        return fill(
            self._ds,
            open_sources(climatology)[0] if isinstance(climatology, str | os.PathLike) else climatology,
            keywords,
        )

    def budget(
        self,
        *,
        regions: RegionsSpec = None,
        period: str | None = None,
        river: tuple[float, str] | None = None,
        ocean_area: tuple[float, str] | Mapping[str, tuple[float, str]] | None = None,
        uncertainty: Uncertainty = None,
        correlation: Correlation = None,
        min_coverage: float | None = None,
        units: str | None = None,
        **keywords: Any,
    ) -> xr.Dataset:
        """The ocean's uptake of carbon by time and region, lazily, from a ready flux or from its inputs.

        Parameters
        ----------
        regions : "gcb", name, DataArray or dict, optional
            "gcb" for north, tropics and south; a mask on any grid, which is read at once; or masks and bands of
            latitude by name, as in ``{"arctic": (66, 90)}``. The region "global" always comes first.
        period : {"day", "month", "year"}, optional
            Average over these periods. ``period_coverage`` is below one for a partial period.
        river : (number, units), optional
            The outgassing of river carbon, such as ``(0.65, "Pg yr-1")``. It adds the global ``sink``.
        ocean_area : (number, units) or dict, optional
            Scale the global total by this area over that with data; or each named region's by its own.
        uncertainty : dict or True, optional
            As for `derive`. It adds ``total_flux_standard_error``.
        correlation : dict, optional
            For each uncertain input: "full", which is the default, "none", or a length such as ``(2000, "km")``.
        min_coverage : float, optional
            The share of a period below which its mean is missing. By default a partial period is kept, with a warning.
        units : str, optional
            Of the totals; by default Pg of carbon a year.
        **keywords
            The inputs and options of `total_flux`.

        Returns
        -------
        xarray.Dataset
            ``total_flux``, positive into the ocean, and ``area_with_data``, on ``time`` and ``region``.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xfugacity
        >>> flux = xr.DataArray(np.ones((6, 4)), {"lat": np.arange(-75, 90, 30), "lon": [0, 90, 180, 270]})
        >>> ds = flux.assign_attrs(units="g m-2 yr-1", positive="down").to_dataset(name="fgco2")
        >>> ds.fugacity.budget(regions="gcb")["total_flux"].to_series().round(3).to_dict()
        {'global': 0.51, 'north': 0.128, 'tropics': 0.255, 'south': 0.128}
        """
        from xfugacity.analysis.budget import Request, budget

        request = Request(regions, Method(min_coverage, period), river, ocean_area, uncertainty, correlation, units)
        return budget(self._ds, request, keywords)

    def submission(
        self, protocol: str, *, regions: RegionsSpec = None, min_coverage: float | None = None, **keywords: Any
    ) -> xr.Dataset:
        """Monthly 1 degree fields and native totals, lazily, in the names and units of an intercomparison.

        Parameters
        ----------
        protocol : {"gcb", "reccap2"}
            The Global Carbon Budget's, or RECCAP2-ocean's. Each field that the inputs allow is included.
        regions : optional
            As for `budget`. RECCAP2's ``fgco2_reg`` needs its mask ``open_ocean``, here or in the dataset.
        min_coverage : float, optional
            As for `average`.
        **keywords
            The inputs and options of `total_flux`.
        """
        from xfugacity.results.submission import submission

        return submission(self._ds, protocol, regions, min_coverage, keywords)
