"""The methods for the carbonate system of sea water."""

from typing import Any

from xfugacity.accessor.base import OnInvalid, Products, Result
from xfugacity.accessor.keywords import documented
from xfugacity.cf.specs import Spec


class CarbonateProducts(Products[Result]):
    @documented
    def ph(
        self,
        *,
        temperature: Spec = None,
        salinity: Spec = None,
        dic: Spec = None,
        alkalinity: Spec = None,
        sfco2: Spec = None,
        phosphate: Spec = None,
        silicate: Spec = None,
        constants: str = "lueker2000",
        boron: str = "uppstrom1974",
        at: str = "surface",
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """pH on the total scale, from alkalinity with DIC or with sea-water fCO2 or pCO2.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"}), "talk": ((), 2300.0, {"units": "umol/kg"})})
        >>> print(f"{ds.fugacity.ph(dic=(2000, 'umol kg-1')):.4f}")
        8.0459
        """
        return self._product("ph", locals())

    @documented
    def dic(
        self,
        *,
        temperature: Spec = None,
        salinity: Spec = None,
        alkalinity: Spec = None,
        ph: Spec = None,
        sfco2: Spec = None,
        phosphate: Spec = None,
        silicate: Spec = None,
        constants: str = "lueker2000",
        boron: str = "uppstrom1974",
        at: str = "surface",
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """Dissolved inorganic carbon, in umol kg-1, from alkalinity with pH or with sea-water fCO2 or pCO2.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"}), "talk": ((), 2300.0, {"units": "umol/kg"})})
        >>> print(f"{ds.fugacity.dic(ph=8.045886):.1f}")
        2000.0
        """
        return self._product("dic", locals())

    @documented
    def aragonite_saturation(
        self,
        *,
        temperature: Spec = None,
        salinity: Spec = None,
        dic: Spec = None,
        alkalinity: Spec = None,
        phosphate: Spec = None,
        silicate: Spec = None,
        constants: str = "lueker2000",
        boron: str = "uppstrom1974",
        at: str = "surface",
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The saturation state of aragonite, which dissolves below one.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"}), "talk": ((), 2300.0, {"units": "umol/kg"})})
        >>> print(f"{ds.fugacity.aragonite_saturation(dic=(2000, 'umol kg-1')):.3f}")
        3.386
        """
        return self._product("aragonite_saturation", locals())

    @documented
    def calcite_saturation(
        self,
        *,
        temperature: Spec = None,
        salinity: Spec = None,
        dic: Spec = None,
        alkalinity: Spec = None,
        phosphate: Spec = None,
        silicate: Spec = None,
        constants: str = "lueker2000",
        boron: str = "uppstrom1974",
        at: str = "surface",
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The saturation state of calcite, which dissolves below one.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"}), "talk": ((), 2300.0, {"units": "umol/kg"})})
        >>> print(f"{ds.fugacity.calcite_saturation(dic=(2000, 'umol kg-1')):.3f}")
        5.137
        """
        return self._product("calcite_saturation", locals())

    @documented
    def revelle_factor(
        self,
        *,
        temperature: Spec = None,
        salinity: Spec = None,
        dic: Spec = None,
        alkalinity: Spec = None,
        phosphate: Spec = None,
        silicate: Spec = None,
        constants: str = "lueker2000",
        boron: str = "uppstrom1974",
        at: str = "surface",
        on_invalid: OnInvalid = "raise",
        units: str | None = None,
        **keywords: Any,
    ) -> Result:
        """The relative change of fCO2 over that of DIC, at fixed alkalinity.

        Examples
        --------
        >>> import xarray as xr, xfugacity
        >>> ds = xr.Dataset({"sst": ((), 25.0, {"units": "degC"}), "talk": ((), 2300.0, {"units": "umol/kg"})})
        >>> print(f"{ds.fugacity.revelle_factor(dic=(2000, 'umol kg-1')):.2f}")
        9.60
        """
        return self._product("revelle_factor", locals())
