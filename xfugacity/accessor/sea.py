"""The methods for CO2 in sea water, and for its exchange with the air."""

from typing import Any

import xarray as xr

from xfugacity.accessor.base import OnInvalid, Products, Result
from xfugacity.accessor.keywords import documented
from xfugacity.cf.specs import Spec


class SeaProducts(Products[Result]):
    @documented
    def sfco2(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        salinity: Spec = None,
        spco2: Spec = None,
        equilibrator_xco2: Spec = None,
        equilibrator_temperature: Spec = None,
        equilibrator_pressure: Spec = None,
        to_temperature: Spec = None,
        dic: Spec = None,
        alkalinity: Spec = None,
        ph: Spec = None,
        adjustment: str = "takahashi1993",
        constants: str = "lueker2000",
        at: str = "surface",
        eos: str | None = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The fugacity of CO2 in sea water, in uatm: from spco2, an equilibrator, or two of DIC, alkalinity and pH.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"})})
        >>> print(f"{ds.fugacity.sfco2(spco2=(40, 'Pa')):.1f}")
        393.5
        """
        return self._product("sfco2", locals())

    @documented
    def spco2(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        salinity: Spec = None,
        sfco2: Spec = None,
        equilibrator_xco2: Spec = None,
        equilibrator_temperature: Spec = None,
        equilibrator_pressure: Spec = None,
        to_temperature: Spec = None,
        dic: Spec = None,
        alkalinity: Spec = None,
        ph: Spec = None,
        adjustment: str = "takahashi1993",
        constants: str = "lueker2000",
        at: str = "surface",
        eos: str | None = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The partial pressure of CO2 in sea water, in uatm: from sfco2, an equilibrator, or the same tracers.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"})})
        >>> spco2 = ds.fugacity.spco2(spco2=(400, "uatm"), to_temperature=(26, "degC"))
        >>> print(f"{spco2:.1f}")
        417.3
        """
        return self._product("spco2", locals())

    @documented
    def dfco2(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        salinity: Spec = None,
        xco2: Spec = None,
        spco2: Spec = None,
        sfco2: Spec = None,
        saturate: bool | None = None,
        eos: str | None = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """sfco2 minus fco2, in uatm: positive where the sea gives off CO2.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"})})
        >>> print(f"{ds.fugacity.dfco2(sfco2=(350, 'uatm'), fco2=(400, 'uatm')):.1f}")
        -50.0
        """
        return self._product("dfco2", locals())

    @documented
    def solubility(
        self,
        *,
        temperature: Spec = None,
        salinity: Spec = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The solubility K0 of CO2, in mol m-3 uatm-1 (Weiss 1974).

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 20.0, {"units": "degC"})})
        >>> print(f"{ds.fugacity.solubility(units='mol L-1 atm-1'):.5f}")
        0.03322
        """
        return self._product("solubility", locals())

    @documented
    def schmidt_number(
        self, *, temperature: Spec = None, on_invalid: OnInvalid = "raise", units: str | None = None, **keywords: Any
    ) -> Result:
        """The Schmidt number of CO2 in sea water (Wanninkhof 2014).

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 20.0, {"units": "degC"})})
        >>> print(f"{ds.fugacity.schmidt_number():.1f}")
        668.3
        """
        return self._product("schmidt_number", locals())

    @documented
    def transfer_velocity(
        self,
        *,
        temperature: Spec = None,
        wind_speed_squared: Spec = None,
        wind_speed: Spec = None,
        eastward_wind: Spec = None,
        northward_wind: Spec = None,
        wind_height: Spec = None,
        transfer: str | float = "wanninkhof2014",
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The gas transfer velocity k, in cm h-1, from the wind's mean square, its speed or its components.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 20.0, {"units": "degC"})})
        >>> print(f"{ds.fugacity.transfer_velocity(wind_speed=(10, 'm s-1')):.2f}")
        24.94
        """
        return self._product("transfer_velocity", locals())

    @documented
    def flux(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        salinity: Spec = None,
        xco2: Spec = None,
        spco2: Spec = None,
        sfco2: Spec = None,
        wind_speed_squared: Spec = None,
        wind_speed: Spec = None,
        ice: Spec = None,
        skin_offset: Spec = None,
        saturate: bool | None = None,
        transfer: str | float = "wanninkhof2014",
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The air-sea flux of CO2, in mol m-2 s-1, positive into the ocean.

        flux = k K0 (fco2 - sfco2) (1 - ice). Units by mass are of carbon.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 20.0, {"units": "degC"})})
        >>> flux = ds.fugacity.flux(fco2=(400, "uatm"), sfco2=(350, "uatm"), wind_speed=(10, "m s-1"))
        >>> print(f"{flux:.3e}")
        1.151e-07
        """
        return self._product("flux", locals())

    @documented
    def total_flux(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        salinity: Spec = None,
        xco2: Spec = None,
        spco2: Spec = None,
        sfco2: Spec = None,
        wind_speed_squared: Spec = None,
        wind_speed: Spec = None,
        ice: Spec = None,
        skin_offset: Spec = None,
        area: Spec = None,
        regions: str | xr.DataArray | None = None,
        saturate: bool | None = None,
        transfer: str | float = "wanninkhof2014",
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The flux summed over area at each time, in Pg of carbon a year, positive into the ocean.

        Areas come from ``area`` or a cell_area variable, else from bounds, else from a regular grid.
        The coordinate ``area_with_data`` is the area that had a flux. A mask of regions is read
        at once, as it sets the shape of the result.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 20.0, {"units": "degC"})})
        >>> total = ds.fugacity.total_flux(
        ...     fco2=(400, "uatm"), sfco2=(350, "uatm"), wind_speed=(10, "m s-1"), area=(1e12, "m2")
        ... )
        >>> print(f"{total:.4f}")
        0.0436
        """
        return self._product("total_flux", locals())
