"""The vocabulary as command-line flags, and messages in their terms."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from xfugacity.accessor.keywords import OPTIONS, describe_input
from xfugacity.cf.inputs import Spec
from xfugacity.cf.quantities import INPUTS, QUANTITIES
from xfugacity.physics.equations import EQUATIONS
from xfugacity.physics.seawater import ADJUSTMENTS
from xfugacity.products.catalog import PRODUCTS
from xfugacity.products.uncertainty import Uncertainty

Command = Callable[..., Any]

DECLARED = "declared"


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def parse_spec(text: str | None) -> Spec:
    """Read "NAME", "NAME UNITS" or "NUMBER UNITS"."""
    if text is None:
        return None
    first, _, units = text.strip().partition(" ")
    value = _number_or_text(first)
    return (value, units.strip()) if units.strip() else value


def parse_period(text: str | None) -> slice | None:
    """Read START/END, of which either may be left out; one date alone is that whole year, month or day."""
    if text is None:
        return None
    start, slash, end = (part.strip() for part in text.partition("/"))
    return slice(start or None, (end or None) if slash else start)


def parse_units(texts: Sequence[str]) -> str | dict[str, str] | None:
    if len(texts) == 1 and "=" not in texts[0]:
        return texts[0]
    return _pairs(texts, "--units", "PRODUCT=UNITS") or None


def parse_uncertainty(texts: Sequence[str]) -> Uncertainty:
    if list(texts) == [DECLARED]:
        return True
    return {name: parse_spec(text) for name, text in _pairs(texts, "--uncertainty", "INPUT=ERROR").items()}


def _pairs(texts: Sequence[str], option: str, form: str) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"expected {form}, not {text!r}", param_hint=option)
    return {name.strip().replace("-", "_"): value.strip() for name, _, value in (text.partition("=") for text in texts)}


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def input_options(command: Command) -> Command:
    """Add the flags that say what the inputs are, and how products are made from them."""
    options = [
        click.option(
            "--time",
            metavar="START/END",
            callback=lambda _c, _p, text: parse_period(text),
            help="The period to keep, such as 1979/2021.",
        ),
        click.option("--like", metavar="FILE", help="Use this file's grid and time axis, not the temperature's."),
        click.option("--saturate/--no-saturate", default=None, help=OPTIONS["saturate"]),
        click.option("--eos", type=click.Choice(list(EQUATIONS)), metavar="NAME", help=OPTIONS["eos"]),
        click.option("--on-invalid", type=click.Choice(["raise", "mask"]), help=OPTIONS["on_invalid"]),
        click.option(
            "--transfer",
            metavar="NAME|A",
            callback=lambda _c, _p, text: text and _number_or_text(text),
            help=OPTIONS["transfer"],
        ),
        click.option("--adjustment", type=click.Choice(list(ADJUSTMENTS)), metavar="NAME", help=OPTIONS["adjustment"]),
        click.option("--regions", metavar="NAME", help=f"For total_flux. {OPTIONS['regions']}"),
    ]
    options += [
        click.option(
            flag(name), metavar="INPUT", callback=lambda _c, _p, text: parse_spec(text), help=describe_input(name),
            hidden=quantity not in INPUTS,
        )
        for name, quantity in QUANTITIES.items()
    ]  # fmt: skip
    for option in reversed(options):
        command = option(command)
    return command


def in_flags(message: str) -> str:
    """Rewrite the Python calls that a message suggests as flags."""
    message = message.replace("with xfugacity.combine", "by giving them as separate files")
    return re.sub("`([^`]+)`", lambda span: _as_flag(span[1]), message)


def _as_flag(code: str) -> str:
    if code.removesuffix("()") in PRODUCTS and code.endswith("()"):
        return f"--products {code[:-2]}"
    if period := re.fullmatch(r'time=slice\("(.*)", "(.*)"\)', code):
        return f"--time {period[1]}/{period[2]}"
    if error := re.fullmatch(r'uncertainty(?:\["(\w+)"\]=|=\{"(\w+)": )(.*?)\}?', code):
        return f'--uncertainty "{error[1] or error[2]}={_bare(error[3])}"'
    name, _, value = code.partition("=")
    if not name.isidentifier():
        return code
    if value in ("", "True", "False"):
        return flag(f"no_{name}" if value == "False" else name)
    return f'{flag(name)} "{_bare(value)}"' if " " in _bare(value) else f"{flag(name)} {_bare(value)}"


def _bare(value: str) -> str:
    return re.sub(r'^\(|\)$|[",]', "", value)
