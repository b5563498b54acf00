"""A graph of operations written out as one loop over vectors of cells, in LLVM's assembly language.

`loop(count, arrays, tallies)` takes a multiple of `LANES` cells. `arrays` points to the inputs and then
the results, and `tallies` receives the number of cells in which each condition held. The text holds
only generated names and numbers.

Each step waits for the one before, so the loop works on several registers of cells side by side. An
instruction is written once, with a `#` in each name, and is repeated for each of those strands.
"""

import math
import struct
from collections.abc import Sequence

import numpy as np

from xfugacity.engine.nodes import Node, fused, in_order

TYPES = {np.dtype("f4"): "float", np.dtype("f8"): "double"}
LANES = 96
"""A multiple of the cells that any loop takes at a time."""

_REGISTER = 256  # bits
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_INTRINSICS = {"absolute": "fabs", "sqrt": "sqrt", "rint": "rint"}
_PREDICATES = {
    "less": "olt",
    "less_equal": "ole",
    "greater": "ogt",
    "greater_equal": "oge",
    "equal": "oeq",
    "not_equal": "une",
}
_BITS = {"float": (32, 23, 127), "double": (64, 52, 1023)}  # in all, of the fraction, and the exponent's bias
_STRANDS = {150: 6, 400: 4, 1200: 3}
"""By the most operations. Longer calculations get two, as each strand adds to the time that compiling takes."""


def emit(results: Sequence[Node], conditions: Sequence[Node], types: Sequence[str], single: bool) -> str:
    """`types` are those of the arrays."""
    order = in_order([*results, *conditions])
    writer = _Writer(
        types, "float" if single else "double", next((n for most, n in _STRANDS.items() if len(order) <= most), 2)
    )
    writer.write_all(order)
    for number, result in enumerate(results, len(types) - len(results)):
        writer.write(f"store {writer.typed(result, types[number])}, ptr {writer.address(number)}, align 1")
    counters, whole = range(len(conditions)), writer.vector(writer.integer)
    for i in counters:
        held = writer.new(f"sext {writer.typed(conditions[i], 'i1')} to {whole}")
        writer.lines.append(f"%counted{i} = sub {whole} %count{i}, {writer.across('add', whole, held)}")
    return "\n".join(
        [
            "define void @loop(i64 %cells, ptr noalias %arrays, ptr noalias %tallies) nounwind {",
            "entry:",
            *(
                f"%p{i} = getelementptr ptr, ptr %arrays, i64 {i}\n%a{i} = load ptr, ptr %p{i}"
                for i in range(len(types))
            ),
            "br label %vector",
            "vector:",
            "%i = phi i64 [0, %entry], [%next, %end]",
            *(f"%count{i} = phi {whole} [zeroinitializer, %entry], [%counted{i}, %end]" for i in counters),
            *(f"%i.{strand} = add i64 %i, {strand * writer.lanes}" for strand in range(writer.strands)),
            *writer.lines,
            "br label %end",
            "end:",
            f"%next = add i64 %i, {writer.lanes * writer.strands}",
            "%more = icmp ult i64 %next, %cells",
            "br i1 %more, label %vector, label %exit",
            "exit:",
            *(
                f"%sum{i} = call {writer.integer} @llvm.vector.reduce.add.v{writer.lanes}{writer.integer}"
                f"({whole} %counted{i})\n"
                f"%t{i} = getelementptr {writer.integer}, ptr %tallies, i64 {i}\n"
                f"store {writer.integer} %sum{i}, ptr %t{i}"
                for i in counters
            ),
            "ret void",
            "}",
        ]
    )


class _Writer:
    def __init__(self, types: Sequence[str], real: str, strands: int) -> None:
        self.types, self.real, self.strands = types, real, strands
        self.integer, self.lanes = f"i{_BITS[real][0]}", _REGISTER // _BITS[real][0]
        self.lines: list[str] = []
        self._names: dict[int, tuple[str, str]] = {}
        """Each node's register, and the type of its elements."""
        self._settled: dict[int, list[str]] = {}
        self._block = "vector"

    def write(self, line: str) -> None:
        self.lines += [line.replace("#", str(strand)) for strand in range(self.strands)]

    def new(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}.#"
        self.write(f"{name} = {instruction}")
        return name

    def across(self, operation: str, vector: str, name: str) -> str:
        """The strands' values brought together in one."""
        result = name.replace("#", "0")
        for strand in range(1, self.strands):
            self.lines.append(f"%w{len(self.lines)} = {operation} {vector} {result}, {name.replace('#', str(strand))}")
            result = f"%w{len(self.lines) - 1}"
        return result

    def address(self, array: int) -> str:
        return self.new(f"getelementptr {self.types[array]}, ptr %a{array}, i64 %i.#")

    def vector(self, element: str) -> str:
        return f"<{self.lanes} x {element}>"

    def constant(self, value: float, element: str) -> str:
        if element in _BITS:
            with np.errstate(over="ignore"):
                value = float(np.float32(value)) if element == "float" else value
            return f"splat ({element} 0x{struct.pack('>d', value).hex()})"
        return f"splat ({element} {int(value)})"

    def use(self, node: Node, element: str) -> str:
        """A node's value in that type."""
        if node.operation == "constant":
            return self.constant(node.value, element)
        name, own = self._names[id(node)]
        cast = "fpext" if own == "float" else "fptrunc"
        return name if own == element else self.new(f"{cast} {self.vector(own)} {name} to {self.vector(element)}")

    def typed(self, node: Node, element: str = "") -> str:
        return f"{self.vector(element or self.real)} {self.use(node, element or self.real)}"

    def write_all(self, order: list[Node]) -> None:
        """What depends on a loop's state is written with that loop."""
        inside: set[int] = set()
        for node in order:
            if node.operation == "loop":
                self._loop(node, [each for each in in_order(node.arguments) if id(each) in inside])
            elif node.operation == "carried" or any(id(each) in inside for each in node.arguments):
                inside.add(id(node))
            elif node.operation != "constant":
                self._define(node)

    def _define(self, node: Node) -> None:
        self._names[id(node)] = (self._condition(node), "i1") if node.is_condition else (self._number(node), self.real)

    def _number(self, node: Node) -> str:
        operation, arguments, reals = node.operation, node.arguments, self.vector(self.real)
        if (position := fused(node)) is not None:
            return self._multiply_add(node, position)
        if operation in _ARITHMETIC:
            return self.new(f"{_ARITHMETIC[operation]} {self.typed(arguments[0])}, {self.use(arguments[1], self.real)}")
        if operation in _INTRINSICS:
            return self._call(_INTRINSICS[operation], self.typed(arguments[0]))
        match operation:
            case "load":
                element = self.types[node.value]
                self._names[id(node)] = (
                    self.new(f"load {self.vector(element)}, ptr {self.address(node.value)}, align 1"),
                    element,
                )
                return self.use(node, self.real)
            case "where":
                return self.new(
                    f"select {self.typed(arguments[0], 'i1')}, {self.typed(arguments[1])}, {self.typed(arguments[2])}"
                )
            case "screen":  # a number with every bit set is a NaN
                value, low, high = arguments
                outside = self.new(
                    f"or {self.vector('i1')} {self._compare('olt', value, low)}, {self._compare('ogt', value, high)}"
                )
                mask = self.new(f"sext {self.vector('i1')} {outside} to {self.vector(self.integer)}")
                return self._from_bits(f"or {self._bits(self.use(value, self.real))}, {mask}")
            case "settled":
                return self._settled[id(arguments[0])][node.value]
            case "exp2":  # adding 1.5 times 2 to the fraction's bits leaves a whole number in the low bits
                _, fraction, bias = _BITS[self.real]
                shifted = self.new(
                    f"fadd {self.typed(arguments[0])}, {self.constant(1.5 * 2**fraction + bias, self.real)}"
                )
                return self._from_bits(f"shl {self._bits(shifted)}, {self.constant(fraction, self.integer)}")
        # The octave is the whole number nearest to the base-two logarithm, and stands in the exponent's bits.
        _, fraction, bias = _BITS[self.real]
        scaled = self.new(f"fmul {self.typed(arguments[0])}, {self.constant(math.sqrt(2), self.real)}")
        exponent = self.new(f"lshr {self._bits(scaled)}, {self.constant(fraction, self.integer)}")
        biased = self._from_bits(
            f"or {self.vector(self.integer)} {exponent}, {self.constant((bias + fraction) << fraction, self.integer)}"
        )
        return self.new(f"fsub {reals} {biased}, {self.constant(2.0**fraction + bias, self.real)}")

    def _condition(self, node: Node) -> str:
        if node.operation in _PREDICATES:
            return self._compare(_PREDICATES[node.operation], *node.arguments)
        if node.operation == "invert":
            return self.new(f"xor {self.typed(node.arguments[0], 'i1')}, {self.constant(1, 'i1')}")
        first, second = node.arguments
        return self.new(
            f"{node.operation.removeprefix('bitwise_')} {self.typed(first, 'i1')}, {self.use(second, 'i1')}"
        )

    def _compare(self, predicate: str, first: Node, second: Node) -> str:
        return self.new(f"fcmp {predicate} {self.typed(first)}, {self.use(second, self.real)}")

    def _bits(self, name: str) -> str:
        integers = self.vector(self.integer)
        return f"{integers} {self.new(f'bitcast {self.vector(self.real)} {name} to {integers}')}"

    def _from_bits(self, instruction: str) -> str:
        return self.new(f"bitcast {self.vector(self.integer)} {self.new(instruction)} to {self.vector(self.real)}")

    def _call(self, intrinsic: str, *arguments: str) -> str:
        name = f"llvm.{intrinsic}.v{self.lanes}f{_BITS[self.real][0]}"
        return self.new(f"call {self.vector(self.real)} @{name}({', '.join(arguments)})")

    def _multiply_add(self, node: Node, position: int) -> str:
        a, b, c = (
            self.use(each, self.real) for each in (*node.arguments[position].arguments, node.arguments[1 - position])
        )
        vector = self.vector(self.real)
        if node.operation == "subtract":
            a, c = (self.new(f"fneg {vector} {a}"), c) if position else (a, self.new(f"fneg {vector} {c}"))
        return self._call("fmuladd", *(f"{vector} {each}" for each in (a, b, c)))

    def _loop(self, loop: Node, body: list[Node]) -> None:
        """Step until every cell has settled. One that has keeps its state, whatever its neighbours do."""
        size = len(loop.arguments) // 3
        first, carried, following = (loop.arguments[i * size : (i + 1) * size] for i in range(3))
        reals, flags = self.vector(self.real), self.vector("i1")
        starts = [self.use(each, self.real) for each in first]
        before, name = self._block, f"loop{len(self.lines)}"
        self.lines += [f"br label %{name}", f"{name}:", f"%{name}.n = phi i32 [1, %{before}], [%{name}.m, %{name}]"]
        active = self.new(f"phi {flags} [{self.constant(1, 'i1')}, %{before}], [%{name}.on.#, %{name}]")
        for i, (node, start) in enumerate(zip(carried, starts, strict=True)):
            self._names[id(node)] = self.new(f"phi {reals} [{start}, %{before}], [%{name}.{i}.#, %{name}]"), self.real
        for node in body:
            if node.operation != "carried":
                self._define(node)
        for i, (new, old) in enumerate(zip(following, carried, strict=True)):
            self.write(f"%{name}.{i}.# = select {flags} {active}, {self.typed(new)}, {self.typed(old)}")
        self.write(f"%{name}.on.# = and {flags} {active}, {self.use(loop.arguments[-1], 'i1')}")
        unsettled = self.across("or", flags, f"%{name}.on.#")
        self.lines += [
            f"%{name}.any = call i1 @llvm.vector.reduce.or.v{self.lanes}i1({flags} {unsettled})",
            f"%{name}.m = add i32 %{name}.n, 1",
            f"%{name}.may = icmp ult i32 %{name}.n, {loop.value}",
            f"%{name}.again = and i1 %{name}.any, %{name}.may",
            f"br i1 %{name}.again, label %{name}, label %{name}.end",
            f"{name}.end:",
        ]
        self._block, nan = f"{name}.end", self.constant(math.nan, self.real)
        self._settled[id(loop)] = [
            self.new(f"select {flags} %{name}.on.#, {reals} {nan}, {reals} %{name}.{i}.#") for i in range(size)
        ]
