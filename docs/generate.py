"""Rewrite the tables that come from the package or from CoolProp, and the README's picture: `make docs`."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import click
import numpy as np

from examples.synthetic import ocean
from xfugacity import eos
from xfugacity.cf.quantities import INPUTS
from xfugacity.cf.units import Units
from xfugacity.cli.main import compute
from xfugacity.physics.constants import ATMOSPHERE
from xfugacity.physics.equations import EQUATIONS
from xfugacity.physics.exchange import TRANSFERS
from xfugacity.products.catalog import PRODUCTS
from xfugacity.recipe.draft import accepted_units

DOCS = Path(__file__).parent
Rows = Iterator[Iterable[str]]


def _code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _symbols(table: Units) -> str:
    return _code(unit.symbol for unit in table.members)


def products() -> Rows:
    yield "Product", "Meaning", "Units, the default first"
    for name, product in PRODUCTS.items():
        yield f"`{name}`", product.quantity.long_name, _symbols(accepted_units(product))


def inputs() -> Rows:
    yield "Keyword", "Meaning", "Standard names, best first", "Units"
    for each in INPUTS:
        names = (name for kind in each.kinds for name in kind.standard_names)
        yield f"`{each.name}`", each.long_name, _code(names), _symbols(each.units)


def ranges() -> Rows:
    yield "Input", "From", "To", "Units"
    for each in INPUTS:
        unit = each.units.read(each.typical[1]) or each.units.members[0]
        kinds = [(f"`{each.name}`, {kind.name}", kind.limits) for kind in each.kinds if kind.limits]
        for name, limits in [*kinds, (f"`{each.name}`{', other' * bool(kinds)}", each.limits)]:
            yield name, *(f"{limit:.5g}" for limit in unit.from_si(limits)), f"`{unit.symbol}`"


def equation_ranges() -> Rows:
    yield "`eos`", "Temperature, K", "Pressure up to, atm"
    for name, each in EQUATIONS.items():
        yield f"`{name}`", "{:g} to {:g}".format(*each.temperatures), f"{each.highest_pressure / ATMOSPHERE:g}"


def equation_errors() -> Rows:
    from CoolProp import CoolProp

    reference, temperatures, pressures = CoolProp.AbstractState("HEOS", "CO2"), np.arange(271.0, 314), (1, 3, 10, 30)

    def true_coefficient(temperature: float, pressure: float) -> float:
        reference.update(CoolProp.PT_INPUTS, pressure, temperature)
        return float(reference.fugacity_coefficient(0))

    def worst(name: str, pressure: float) -> str:
        if pressure > EQUATIONS[name].highest_pressure:
            return "refused"
        ours = eos.fugacity_coefficient(temperatures, pressure, "CO2", eos=name)
        errors = 100 * (ours / [true_coefficient(each, pressure) for each in temperatures] - 1)
        return f"{max(errors, key=abs):+.2g}"

    yield "`eos`", *(f"{each} atm" for each in pressures)
    for name in EQUATIONS:
        yield f"`{name}`", *(worst(name, each * ATMOSPHERE) for each in pressures)


def gases() -> Rows:
    yield "Gas", "Tc, K", "Pc, MPa", "Vc, cm3/mol", "Acentric factor"
    for name, gas in eos.GASES.items():
        constants = gas.critical_temperature, gas.critical_pressure / 1e6, gas.constant("critical_volume") * 1e6
        yield f"`{name}`", *(f"{each:g}" for each in (*constants, gas.acentric_factor))


def transfers() -> Rows:
    yield "`transfer`", "k, cm/h"
    for name, fit in TRANSFERS.items():
        wind = f"({fit.quadratic} U² + {fit.linear} U)" if fit.linear else f"{fit.quadratic} U²"
        yield f"`{name}`", f"{wind} ({fit.schmidt:g} / Sc)^0.5"


def flags() -> Rows:
    yield "Flag", "Meaning"
    for each in compute.params:
        if isinstance(each, click.Option) and each.metavar != "INPUT":
            yield _code([*each.opts, *each.secondary_opts]), str(each.help)


TABLES: dict[str, Callable[[], Rows]] = {
    each.__name__: each
    for each in (products, inputs, ranges, equation_ranges, equation_errors, gases, transfers, flags)
}


def refreshed(page: str) -> str:
    """The page with the table after each `<!-- table: NAME -->` made anew."""

    def table(marker: re.Match[str]) -> str:
        heading, *rows = map(list, TABLES[marker[1]]())
        lines = (f"| {' | '.join(row)} |\n" for row in (heading, ["---"] * len(heading), *rows))
        return f"<!-- table: {marker[1]} -->\n\n{''.join(lines)}"

    return re.sub(r"<!-- table: (\w+) -->\n(?:\n(?:\|.*\n)+)?", table, page)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
    ocean(step=1.0).fugacity.derive("fco2").fugacity.plot().savefig(DOCS / "quick-look.png", dpi=80)
