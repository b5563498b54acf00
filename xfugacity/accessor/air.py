"""The methods for CO2 in air."""

from typing import Any

from xfugacity.accessor.base import OnInvalid, Products, Result
from xfugacity.accessor.keywords import documented
from xfugacity.cf.specs import Spec


class AirProducts(Products[Result]):
    @documented
    def fco2(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        xco2: Spec = None,
        pco2: Spec = None,
        salinity: Spec = None,
        saturate: bool | None = None,
        eos: str | None = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The fugacity of CO2 in air, or of pure CO2, in uatm.

        f = x P exp((B + 2 (1 - x)^2 delta) P / (R T)) by SOP 24, from xco2 or else from pco2.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"})})
        >>> fco2 = ds.fugacity.fco2(pressure=(1, "atm"), xco2=(400, "ppm"), saturate=True)
        >>> print(f"{fco2:.2f} {fco2.units}")
        386.50 uatm
        """
        return self._product("fco2", locals())

    @documented
    def pco2(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        xco2: Spec = None,
        fco2: Spec = None,
        salinity: Spec = None,
        saturate: bool | None = None,
        eos: str | None = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The partial pressure of CO2 in air, in uatm, from xco2 or else from fco2.

        p = x (P - pw) for dry air that is saturated, and p = x P for air as it stands.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"})})
        >>> pco2 = ds.fugacity.pco2(pressure=(1, "atm"), xco2=(400, "ppm"), saturate=True)
        >>> print(f"{pco2:.2f}")
        387.74
        """
        return self._product("pco2", locals())

    @documented
    def xco2(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        pco2: Spec = None,
        fco2: Spec = None,
        salinity: Spec = None,
        saturate: bool | None = None,
        eos: str | None = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The mole fraction of CO2, in ppm, from pco2 or else from fco2.

        With ``saturate=True`` it is that of dry air. An input made by xfugacity says which it
        came from; any other needs ``saturate``.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"})})
        >>> xco2 = ds.fugacity.xco2(pressure=(1, "atm"), fco2=(386.5, "uatm"), saturate=True)
        >>> print(f"{xco2:.1f}")
        400.0
        """
        return self._product("xco2", locals())

    @documented
    def fugacity_coefficient(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        xco2: Spec = None,
        pco2: Spec = None,
        salinity: Spec = None,
        saturate: bool | None = None,
        eos: str | None = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """fco2 / pco2. Without a CO2 input, it is that of a trace of CO2 in air.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"})})
        >>> print(f"{ds.fugacity.fugacity_coefficient():.4f}")
        0.9968
        """
        return self._product("fugacity_coefficient", locals())

    @documented
    def vapor_pressure(
        self,
        *,
        temperature: Spec = None,
        salinity: Spec = None,
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The pressure of water vapour over sea water, in Pa (Weiss and Price 1980).

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"})})
        >>> print(f"{ds.fugacity.vapor_pressure():.1f}")
        3106.1
        """
        return self._product("vapor_pressure", locals())

    @documented
    def quality_flag(
        self,
        *,
        temperature: Spec = None,
        pressure: Spec = None,
        xco2: Spec = None,
        pco2: Spec = None,
        salinity: Spec = None,
        saturate: bool | None = None,
        eos: str | None = None,
        **keywords: Any,
    ) -> Result:
        """CF bit flags for fco2: 1, an input is missing; 2, one is invalid; 4, one is outside a fit's range.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), -1.8, {"units": "degC"})})
        >>> int(ds.fugacity.quality_flag(pressure=(1, "atm"), xco2=(400, "ppm")))
        4
        """
        return self._product("quality_flag", locals())
