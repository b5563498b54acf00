"""A graph of operations written out as one loop over vectors of cells, in LLVM's assembly language.

`loop(count, arrays, tallies)` takes a whole number of vectors. `arrays` points to the inputs and then
the results, and `tallies` receives the number of cells in which each condition held. The text holds
only generated names and numbers.
"""

import math
import struct
from collections.abc import Sequence

import numpy as np

from xfugacity.engine.nodes import Node, fused, in_order

LANES = 16
"""A multiple of the cells in any loop's vector. That is wider than a register, so that the processor has two to work on."""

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
TYPES = {np.dtype("f4"): "float", np.dtype("f8"): "double"}


def emit(results: Sequence[Node], conditions: Sequence[Node], types: Sequence[str], single: bool) -> str:
    """`types` are those of the arrays."""
    writer = _Writer(types, single)
    n, lines = writer.lanes, writer.lines
    writer.write_all(in_order([*results, *conditions]))
    for number, result in enumerate(results, len(types) - len(results)):
        lines.append(f"store {writer.typed(result, types[number])}, ptr {writer.address(number)}, align 1")
    counters = range(len(conditions))
    for i in counters:
        held = writer.new(f"sext <{n} x i1> {writer.use(conditions[i], 'i1')} to <{n} x i32>")
        lines.append(f"%counted{i} = sub <{n} x i32> %count{i}, {held}")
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
            *(f"%count{i} = phi <{n} x i32> [zeroinitializer, %entry], [%counted{i}, %end]" for i in counters),
            *lines,
            "br label %end",
            "end:",
            f"%next = add i64 %i, {n}",
            "%more = icmp ult i64 %next, %cells",
            "br i1 %more, label %vector, label %exit",
            "exit:",
            *(
                f"%sum{i} = call i32 @llvm.vector.reduce.add.v{n}i32(<{n} x i32> %counted{i})\n"
                f"%t{i} = getelementptr i32, ptr %tallies, i64 {i}\nstore i32 %sum{i}, ptr %t{i}"
                for i in counters
            ),
            "ret void",
            "}",
        ]
    )


class _Writer:
    def __init__(self, types: Sequence[str], single: bool) -> None:
        self.types, self.real, self.lanes = types, "float" if single else "double", LANES if single else LANES // 2
        self.lines: list[str] = []
        self._names: dict[int, tuple[str, str]] = {}
        """Each node's register, and the type of its elements."""
        self._settled: dict[int, list[str]] = {}
        self._block = "vector"

    def new(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def address(self, array: int) -> str:
        return self.new(f"getelementptr {self.types[array]}, ptr %a{array}, i64 %i")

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

    def typed(self, node: Node, element: str) -> str:
        return f"{self.vector(element)} {self.use(node, element)}"

    def write_all(self, order: list[Node]) -> None:
        """What depends on a loop's state is written with that loop."""
        inside: set[int] = set()
        for node in order:
            if node.operation == "loop":
                self._loop(node, [each for each in in_order(node.arguments) if id(each) in inside])
            elif node.operation == "carried" or any(id(each) in inside for each in node.arguments):
                inside.add(id(node))
            elif node.operation != "constant":
                self._names[id(node)] = self._write(node)

    def _write(self, node: Node) -> tuple[str, str]:
        operation, arguments, real = node.operation, node.arguments, self.real
        if operation == "load":
            element = self.types[node.value]
            return self.new(f"load {self.vector(element)}, ptr {self.address(node.value)}, align 1"), element
        if operation == "settled":
            return self._settled[id(arguments[0])][node.value], real
        if (position := fused(node)) is not None:
            return self._multiply_add(node, position), real
        if operation in _ARITHMETIC:
            return self.new(
                f"{_ARITHMETIC[operation]} {self.typed(arguments[0], real)}, {self.use(arguments[1], real)}"
            ), real
        if operation in _INTRINSICS:
            return self._call(_INTRINSICS[operation], self.typed(arguments[0], real)), real
        if operation in ("exp2", "octave"):
            return (self._exp2 if operation == "exp2" else self._octave)(self.use(arguments[0], real)), real
        return self._choose(node)

    def _choose(self, node: Node) -> tuple[str, str]:
        """Comparing and selecting is done in float32 where that is exact, as twice as many fit a register."""
        operation, arguments = node.operation, node.arguments
        numbers = [each for each in arguments if not each.is_condition]
        element = "float" if all(map(self._is_float, numbers)) else self.real
        if operation in _PREDICATES:
            return self._compare(_PREDICATES[operation], *arguments, element), "i1"
        if operation == "where":
            return self.new(
                f"select {self.typed(arguments[0], 'i1')}, {', '.join(self.typed(each, element) for each in numbers)}"
            ), element
        if operation == "screen":
            below, above = (
                self._compare(test, arguments[0], limit, element)
                for test, limit in zip(("olt", "ogt"), arguments[1:], strict=True)
            )
            outside = self.new(f"or {self.vector('i1')} {below}, {above}")
            nan = f"{self.vector(element)} {self.constant(math.nan, element)}"
            return self.new(
                f"select {self.vector('i1')} {outside}, {nan}, {self.typed(arguments[0], element)}"
            ), element
        if operation == "invert":
            return self.new(f"xor {self.typed(arguments[0], 'i1')}, {self.constant(1, 'i1')}"), "i1"
        return self.new(
            f"{operation.removeprefix('bitwise_')} {self.typed(arguments[0], 'i1')}, {self.use(arguments[1], 'i1')}"
        ), "i1"

    def _is_float(self, node: Node) -> bool:
        if node.operation != "constant":
            return self._names[id(node)][1] == "float"
        with np.errstate(over="ignore"):
            return bool(float(np.float32(node.value)) == node.value or math.isnan(node.value))

    def _compare(self, predicate: str, first: Node, second: Node, element: str) -> str:
        return self.new(f"fcmp {predicate} {self.typed(first, element)}, {self.use(second, element)}")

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

    def _exp2(self, whole: str) -> str:
        """Adding 1.5 times 2 to the fraction's bits leaves a whole number in the low bits, which become an exponent."""
        size, fraction, bias = _BITS[self.real]
        reals, integers = self.vector(self.real), self.vector(f"i{size}")
        shifted = self.new(f"fadd {reals} {whole}, {self.constant(1.5 * 2**fraction + bias, self.real)}")
        bits = self.new(f"bitcast {reals} {shifted} to {integers}")
        bits = self.new(f"shl {integers} {bits}, {self.constant(fraction, f'i{size}')}")
        return self.new(f"bitcast {integers} {bits} to {reals}")

    def _octave(self, positive: str) -> str:
        """The whole number nearest to the base-two logarithm, from the exponent's bits."""
        size, fraction, bias = _BITS[self.real]
        reals, integers = self.vector(self.real), self.vector(f"i{size}")
        scaled = self.new(f"fmul {reals} {positive}, {self.constant(math.sqrt(2), self.real)}")
        bits = self.new(f"bitcast {reals} {scaled} to {integers}")
        bits = self.new(f"lshr {integers} {bits}, {self.constant(fraction, f'i{size}')}")
        bits = self.new(f"or {integers} {bits}, {self.constant((bias + fraction) << fraction, f'i{size}')}")
        biased = self.new(f"bitcast {integers} {bits} to {reals}")
        return self.new(f"fsub {reals} {biased}, {self.constant(2.0**fraction + bias, self.real)}")

    def _loop(self, loop: Node, body: list[Node]) -> None:
        """Step until every cell of the vector has settled. One that has keeps its state, whatever its neighbours do."""
        size = len(loop.arguments) // 3
        first, carried, following = (loop.arguments[i * size : (i + 1) * size] for i in range(3))
        reals, flags = self.vector(self.real), self.vector("i1")
        starts = [self.use(each, self.real) for each in first]
        before, name = self._block, f"loop{len(self.lines)}"
        self.lines += [f"br label %{name}", f"{name}:", f"%{name}.n = phi i32 [1, %{before}], [%{name}.m, %{name}]"]
        self.lines.append(f"%{name}.on = phi {flags} [{self.constant(1, 'i1')}, %{before}], [%{name}.still, %{name}]")
        for i, (node, start) in enumerate(zip(carried, starts, strict=True)):
            self._names[id(node)] = self.new(f"phi {reals} [{start}, %{before}], [%{name}.{i}, %{name}]"), self.real
        for node in body:
            if node.operation != "carried":
                self._names[id(node)] = self._write(node)
        for i, pair in enumerate(zip(following, carried, strict=True)):
            choices = ", ".join(self.typed(each, self.real) for each in pair)
            self.lines.append(f"%{name}.{i} = select {flags} %{name}.on, {choices}")
        self.lines += [
            f"%{name}.still = and {flags} %{name}.on, {self.use(loop.arguments[-1], 'i1')}",
            f"%{name}.m = add i32 %{name}.n, 1",
        ]
        unsettled = self.new(f"call i1 @llvm.vector.reduce.or.v{self.lanes}i1({flags} %{name}.still)")
        may = self.new(f"icmp ult i32 %{name}.n, {loop.value}")
        self.lines += [
            f"br i1 {self.new(f'and i1 {unsettled}, {may}')}, label %{name}, label %{name}.end",
            f"{name}.end:",
        ]
        self._block, nan = f"{name}.end", self.constant(math.nan, self.real)
        self._settled[id(loop)] = [
            self.new(f"select {flags} %{name}.still, {reals} {nan}, {reals} %{name}.{i}") for i in range(size)
        ]
