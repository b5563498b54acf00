"""The vocabulary as command-line flags, and messages in their terms."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from xfugacity.accessor.keywords import OPTIONS, describe_input
from xfugacity.cf.quantities import INPUTS, QUANTITIES
from xfugacity.cf.specs import Spec
from xfugacity.physics.equations import EQUATIONS
from xfugacity.products.catalog import PRODUCTS
from xfugacity.recipe.options import CHOICES
from xfugacity.recipe.uncertainty import CONSTANTS, Uncertainty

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
    pairs = _pairs([text for text in texts if text != CONSTANTS], "--uncertainty", "INPUT=ERROR")
    errors = {name: text.lower() == "true" if name == CONSTANTS else parse_spec(text) for name, text in pairs.items()}
    return errors | ({CONSTANTS: True} if CONSTANTS in texts else {})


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
        click.option("--min-coverage", type=float, metavar="SHARE", help="The share of a period that a mean needs."),
        click.option("--saturate/--no-saturate", default=None, help=OPTIONS["saturate"]),
        click.option("--eos", type=click.Choice(list(EQUATIONS)), metavar="NAME", help=OPTIONS["eos"]),
        click.option(
            "--transfer",
            metavar="NAME|A",
            callback=lambda _c, _p, text: text and _number_or_text(text),
            help=OPTIONS["transfer"],
        ),
        *(
            click.option(flag(name), type=click.Choice(known), metavar="NAME", help=OPTIONS[name])
            for name, known in CHOICES.items()
        ),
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
    return re.sub(r"(?<![^\s(])`([^`]+)`(?![\w/]|\.\w)", lambda span: _as_flag(span[1]), message)


def _as_flag(code: str) -> str:
    if code.removesuffix("()") in PRODUCTS and code.endswith("()"):
        return f"--products {code[:-2]}"
    if period := re.fullmatch(r'time=slice\("(.*)", "(.*)"\)', code):
        return f"--time {period[1]}/{period[2]}"
    if error := re.fullmatch(r'uncertainty(?:\["(\w+)"\]=|=\{"(\w+)": )(.*?)\}?', code):
        return f'--uncertainty "{error[1] or error[2]}={_bare(error[3])}"'
    name, _, value = code.partition("=")
    if name not in _keywords():
        return code if "(" in code else f"`{code}`"
    if value in ("", "True", "False"):
        return flag(f"no_{name}" if value == "False" else name)
    return f'{flag(name)} "{_bare(value)}"' if " " in _bare(value) else f"{flag(name)} {_bare(value)}"


def _keywords() -> set[str]:
    """The keywords that are flags of any command."""
    from xfugacity.cli.main import main

    flags = (flag for command in main.commands.values() for option in command.params for flag in option.opts)
    return {flag.lstrip("-").replace("-", "_") for flag in flags}


def _bare(value: str) -> str:
    return re.sub(r'^\(|\)$|[",]', "", value)
