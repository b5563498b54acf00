"""A calculation written out as the source of one loop over cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from xfugacity.engine.terms import Call, Constant, Field, Screen, Term, walk


@dataclass(frozen=True, eq=False)
class Loop:
    """`loop(out, constants, *fields)` fills `out`, and says whether any screen that complains rejected a value.

    Constants are arguments, so other units or options need no new compilation.
    """

    source: str
    functions: tuple[Callable[..., Any], ...]
    constants: np.ndarray

    @classmethod
    def of(cls, result: Term, fields: Sequence[str]) -> Self:
        terms = walk(result)
        names = {term: f"v{i}" for i, term in enumerate(terms)}
        functions = tuple(dict.fromkeys(term.function for term in terms if isinstance(term, Call)))
        constants: list[float] = []
        before, body, after = ["suspect = False"], [], []
        for term, name in names.items():
            arguments = [names[argument] for argument in term.arguments]
            match term:
                case Field():
                    body.append(f"{name} = float64(a{fields.index(term.name)}[i])")
                case Constant():
                    before.append(f"{name} = constants[{len(constants)}]")
                    constants.append(term.value)
                case Call():
                    body.append(f"{name} = f{functions.index(term.function)}({', '.join(arguments)})")
                case Screen(arguments=(screened, *_)):
                    # A field is checked in its own precision, where float32 fits twice as many to a vector.
                    array = f"a{fields.index(screened.name)}" if isinstance(screened, Field) else "constants"
                    value = f"{array}[i]" if isinstance(screened, Field) else arguments[0]
                    cast = ", ".join(f"{array}.dtype.type({each})" for each in (*arguments[1:], "nan"))
                    before.append(f"low_{name}, high_{name}, nan_{name} = {cast}")
                    body.append(f"{name}_in = {value}")
                    body.append(f"bad_{name} = outside({name}_in, low_{name}, high_{name})")
                    body.append(f"{name} = float64(nan_{name} if bad_{name} else {name}_in)")
                    # Last of all: beside the choice above, it would be folded into a branch that does not vectorise.
                    after += [f"suspect |= bad_{name}"] if term.complain else []
        lines = [*body, f"out[i] = {names[result]}", *after]
        header = f"def loop(out, constants, {', '.join(f'a{i}' for i in range(len(fields)))}):"
        # An index that might be negative turns the loads of a long loop into gathers.
        loop = ["for i in range(uint64(out.size)):", *(f"    {line}" for line in lines)]
        return cls("\n    ".join([header, *before, *loop, "return suspect"]), functions, np.array(constants))
