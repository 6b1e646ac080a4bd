"""Random, valid and terminating code for one function. A `size` is roughly a count of operators."""

import random
from collections.abc import Callable
from dataclasses import dataclass

import operators
import vectors
from operators import F32, F64, FLOATS, I32, I64, INTEGERS, NUMBERS, REF

TABLE_SIZE = 8  # the helpers come first, and the rest is null
ADDRESS_MASK = 255


@dataclass
class Signature:
    parameters: list[str]
    results: list[str]

    def __str__(self) -> str:
        return f"(param {' '.join(self.parameters)}) (result {' '.join(self.results)})"


def all_kinds(palette: list[str]) -> list[str]:
    """A module has a variable, a global and an immutable global of each."""
    return [*NUMBERS, REF, *(kind for kind in vectors.KINDS if kind in palette)]


class Writer:
    after_call = ""

    def __init__(self, chance: random.Random, palette: list[str], helpers: list[Signature],
                 signature: Signature, local_count: int, trap_rate: float) -> None:
        self.chance = chance
        self.palette = palette
        self.helpers = helpers
        self.signature = signature
        self.trap_rate = trap_rate
        self.variables = signature.parameters + all_kinds(palette) + self.kinds(local_count)
        self.counter_count = 0
        self.loop_depth = 0
        self.named_locals: dict[str, str] = {}

    # ---- Choices ----

    def kind(self) -> str:
        return self.chance.choice(self.palette)

    def kinds(self, count: int) -> list[str]:
        return [self.kind() for _ in range(count)]

    def some_kinds(self) -> list[str]:
        return self.kinds(self.chance.choice([0, 0, 1, 1, 2, 3, 6]))

    def variable(self, kind: str) -> int:
        fitting = [index for index, held in enumerate(self.variables) if held == kind]
        # Using the same few makes it likely that one is set while its old value is on the stack.
        return self.chance.choice(fitting[:2] if self.chance.random() < 0.4 else fitting)

    def may_trap(self) -> bool:
        return self.chance.random() < self.trap_rate

    def constant(self, kind: str) -> str:
        if kind in vectors.KINDS:
            return vectors.constant(self.chance, kind)
        if kind == REF:
            return self.chance.choice(["ref.null func", "ref.func $helper0"])
        if kind in FLOATS:
            if self.chance.random() < 0.05:
                return f"{kind}.const {self.chance.choice(operators.SPECIAL_FLOATS)}"
            return f"{kind}.const {self.chance.uniform(-100, 100)}"
        # Just around the widths at which an encoding changes its form.
        width = self.chance.choice([w for w in (1, 4, 6, 7, 8, 15, 16, 31, 32, 63)
                                    if w < int(kind[1:])])
        edge = (1 << width) - self.chance.randrange(2)
        number = self.chance.choice([edge, -edge, self.chance.randrange(-edge, edge + 1)])
        return f"{kind}.const {number}"

    # ---- Stack shapes ----

    def values(self, kinds: list[str], size: int) -> str:
        return "\n".join(self.value(kind, size // len(kinds)) for kind in kinds)

    def convert(self, source: str, target: str) -> str:
        if source in vectors.KINDS and target in vectors.KINDS:
            return vectors.between(self.chance, source, target)
        if source in vectors.KINDS:
            operator, scalar = vectors.to_scalar(self.chance, source)
            return f"{operator} {self.convert(scalar, target)}"
        if target in vectors.KINDS:
            scalar, shape, _ = vectors.lane_of(self.chance, target)
            return f"{self.convert(source, scalar)} {shape}.splat"
        if source == REF and target != REF:
            return "ref.is_null " + self.convert(I32, target)
        if target == REF and source != REF:
            return f"{self.convert(source, I32)} i32.const {TABLE_SIZE - 1} i32.and table.get 0"
        return self.chance.choice(operators.conversions(source, target))

    def combine(self, kind: str) -> str:
        """Two values of a kind become one."""
        if kind in vectors.KINDS:
            return vectors.binary(self.chance, kind)
        if kind == REF:
            return f"{self.value(I32, 0)} select (result funcref)"
        if kind in FLOATS:
            if self.chance.random() < 0.05:
                return f"{operators.settle_nan(kind)} {kind}.copysign"
            return f"{kind}.{self.chance.choice(operators.FLOAT_BINARY)}"
        if self.chance.random() < 0.08:
            guard = "" if self.may_trap() else f"{kind}.const 3 {kind}.shl {kind}.const 6 {kind}.or"
            return f"{guard} {kind}.{self.chance.choice(operators.INTEGER_DIVISIONS)}"
        return f"{kind}.{self.chance.choice(operators.INTEGER_BINARY)}"

    def fold(self, stack: list[str], target: str) -> str:
        """Makes one value of all those in `stack`."""
        if not stack:
            return self.value(target, 0)
        steps = [f"{self.convert(stack[top], stack[top - 1])} {self.combine(stack[top - 1])}"
                 for top in range(len(stack) - 1, 0, -1)]
        return "\n".join([*steps, self.convert(stack[0], target)])

    def reshape(self, stack: list[str], wanted: list[str], size: int) -> str:
        if stack == wanted and self.chance.random() < 0.3:
            return self.statement(size)
        if not wanted:
            return "\n".join([self.statement(size), *map(operators.observe, reversed(stack))])
        return f"{self.fold(stack, wanted[0])}\n{self.values(wanted[1:], size)}"

    def condition(self, size: int) -> str:
        if self.chance.random() < 0.3:
            return f"{self.value(I32, size)} i32.const 1 i32.and"
        kind = self.chance.choice(NUMBERS)
        names = operators.FLOAT_COMPARISONS if kind in FLOATS else operators.INTEGER_COMPARISONS
        negation = self.chance.choice(["", "", "i32.eqz"])
        return f"{self.values([kind, kind], size)} {kind}.{self.chance.choice(names)} {negation}"

    def address(self, size: int) -> str:
        if self.chance.random() < 0.2:
            return f"i32.const {self.chance.randrange(ADDRESS_MASK)}"
        mask = "" if self.may_trap() else f"i32.const {ADDRESS_MASK} i32.and"
        return f"{self.value(I32, size)} {mask}"

    def offset(self) -> str:
        far = [65533, 0xFFFFFFFF] if self.may_trap() else []
        return f"offset={self.chance.choice([0, 0, 0, 4, 127, 128, 255, 256, 40000, *far])}"

    # ---- Control: each leaves values of the kinds in `results` ----

    def branch(self, results: list[str], size: int) -> str:
        given, part = self.some_kinds(), size // 4
        return (f"{self.values(given, part)}\n{self.condition(part)}\n"
                f"if {Signature(given, results)}\n{self.reshape(given, results, part)}\n"
                f"else\n{self.reshape(given, results, part)}\nend")

    def early_exit(self, results: list[str], size: int) -> str:
        """Leaves a block with other values still beneath its results."""
        given, litter, part = self.some_kinds(), self.some_kinds(), size // 5
        stack = given + litter + results
        if self.chance.random() < 0.8:
            rest = f"{self.condition(part)} br_if 0\n{self.reshape(stack, results, part)}"
        else:
            rest = f"br 0\n{self.reshape(stack, results, 2)}"  # dead code
        return (f"{self.values(given, part)}\nblock {Signature(given, results)}\n"
                f"{self.values(litter, part)}\n{self.values(results, part)}\n{rest}\nend")

    def switch(self, results: list[str], size: int) -> str:
        cases = self.chance.randint(1, 4)
        part = size // (cases + 2)
        targets = " ".join(str(self.chance.randint(0, cases)) for _ in range(7))
        lines = [f"block {Signature([], results)} {self.values(self.some_kinds(), 0)}"
                 for _ in range(cases + 1)]
        lines += [self.values(results, part), self.value(I32, part),
                  f"i32.const 7 i32.and br_table {targets} end"]
        lines += [f"{self.reshape(results, results, part)} br 0 end" for _ in range(cases)]
        return "\n".join(lines)

    def loop(self, results: list[str], size: int) -> str:
        if self.loop_depth == 2:
            return self.values(results, size)
        counter, carried = f"$counter{self.counter_count}", self.some_kinds()
        self.counter_count += 1
        self.loop_depth += 1
        body = f"{self.statement(size // 3)}\n{self.reshape(carried, carried, size // 3)}"
        self.loop_depth -= 1
        return (f"i32.const {self.chance.randint(1, 4)} local.set {counter}\n"
                f"{self.values(carried, size // 6)}\nloop {Signature(carried, results)}\n{body}\n"
                f"local.get {counter} i32.const 1 i32.sub local.tee {counter} br_if 0\n"
                f"{self.reshape(carried, results, size // 6)}\nend")

    def call(self, results: list[str], size: int) -> str:
        index = self.chance.randrange(len(self.helpers))
        callee = self.helpers[index]
        if self.chance.random() < 0.6:
            jump = f"call $helper{index}"
        else:
            slot = self.chance.randint(0, TABLE_SIZE) if self.may_trap() else index
            jump = f"i32.const {slot} call_indirect {callee}"
        return (f"{self.values(callee.parameters, size // 2)}\n{jump} {self.after_call}\n"
                f"{self.reshape(callee.results, results, size // 2)}")

    def control_forms(self) -> list[Callable[[list[str], int], str]]:
        return [self.branch, self.early_exit, self.switch, self.loop, self.call, self.call]

    def control(self, results: list[str], size: int) -> str:
        return self.chance.choice(self.control_forms())(results, size - 1)

    # ---- Values and statements ----

    def fixed(self, kind: str) -> str:
        return f"global.get $fixed_{kind}" if self.chance.random() < 0.15 else self.constant(kind)

    def leaf(self, kind: str) -> str:
        roll = self.chance.random()
        if roll < 0.3:
            return self.fixed(kind)
        return f"global.get ${kind}" if roll < 0.4 else f"local.get {self.variable(kind)}"

    def pile(self, kind: str, count: int, size: int) -> str:
        """Keeps `count` values on the stack across something that may branch or call."""
        stack = self.kinds(count)
        pushes = "\n".join(self.value(held, self.chance.choice([0, 0, 1, 2])) for held in stack)
        top = self.some_kinds()
        return f"{pushes}\n{self.control(top, size)}\n{self.fold(stack + top, kind)}"

    def conversion(self, kind: str, size: int) -> str:
        if kind in INTEGERS and self.may_trap():
            source = self.chance.choice([F32, F64])
            return f"{self.value(source, size)} {kind}.trunc_{source}_{self.chance.choice('su')}"
        source = self.kind()
        return f"{self.value(source, size)} {self.convert(source, kind)}"

    def vector_operation(self, kind: str, left: int, right: int) -> str:
        """Those that are not of two vectors, or of one."""
        scalar, shape, lane = vectors.lane_of(self.chance, kind)
        forms: list[Callable[[], str]] = [
            lambda: f"{self.value(kind, left)} {self.value(scalar, right)} "
                    f"{shape}.replace_lane {lane}",
            lambda: f"{self.value(kind, left)} {self.value(I32, right)} "
                    f"{self.chance.choice(vectors.SHIFTS)}",
            lambda: f"{self.value(kind, left)} {self.values([kind, kind], right)} v128.bitselect",
            lambda: f"{self.address(left)} {self.value(kind, right)} "
                    f"{vectors.lane_access(self.chance, 'load', self.offset())}",
        ]
        return self.chance.choice(forms if kind == vectors.V128 else forms[:1])()

    def unary(self, kind: str) -> str:
        if kind in vectors.KINDS:
            return vectors.unary(self.chance, kind)
        return f"{kind}.{self.chance.choice(operators.UNARY[kind])}"

    def load(self, kind: str) -> str:
        if kind in vectors.KINDS:
            return f"v128.{self.chance.choice(vectors.LOADS)} {self.offset()}"
        return f"{kind}.{self.chance.choice(operators.LOADS[kind])} {self.offset()}"

    def value(self, kind: str, size: int) -> str:
        if size <= 0:
            return self.leaf(kind)
        size -= 1
        left = self.chance.choice([0, 1, size // 2, size // 2, size]) if size else 0
        right = size - left
        forms: list[Callable[[], str]] = [
            lambda: f"{self.value(kind, left)}\n{self.value(kind, right)} {self.combine(kind)}",
            lambda: self.conversion(kind, size),
            lambda: f"{self.value(kind, size)} local.tee {self.variable(kind)}",
            lambda: f"{self.value(kind, left)}\n{self.statement(right)}",
            lambda: f"{self.values([kind, kind], left)} {self.condition(right)}"
                    f" select (result {kind})",
            lambda: f"{self.condition(size)} {self.convert(I32, kind)}",
            lambda: self.control([kind], size),
            lambda: self.pile(kind, min(size, self.chance.randint(2, 26)), size // 2),
            lambda: f"{self.value(kind, size)} {self.unary(kind)}",
            lambda: f"{self.address(size)} {self.load(kind)}",
            lambda: self.vector_operation(kind, left, right),
        ]
        large, number, vector = size > 3, kind != REF, kind in vectors.KINDS
        weights = [16, 3, 3, 3, 1, 1, 4 * large, 2 * large, 2 * number, 3 * number, 5 * vector]
        return self.chance.choices(forms, weights)[0]()

    def store(self, size: int) -> str:
        kind = self.chance.choice([held for held in all_kinds(self.palette) if held != REF])
        if kind in NUMBERS:
            store = f"{kind}.{self.chance.choice(operators.STORES[kind])} {self.offset()}"
        elif self.chance.random() < 0.7:
            store = f"v128.store {self.offset()}"
        else:
            store = vectors.lane_access(self.chance, "store", self.offset())
        return (f"{self.address(size // 2)} {self.value(kind, size // 2)} "
                f"{operators.settle_nan(kind)} {store}")

    def escape(self, size: int) -> str:
        way = "unreachable" if self.may_trap() else "return"
        return (f"{self.value(I32, size // 2)} i32.const 31 i32.and i32.const 13 i32.eq if\n"
                f"{self.values(self.some_kinds() + self.signature.results, size // 2)} {way} end")

    def statement(self, size: int) -> str:
        kind, size = self.kind(), size - 1
        forms: list[Callable[[], str]] = [
            lambda: f"{self.value(kind, size)} local.set {self.variable(kind)}",
            lambda: f"{self.value(kind, size)} global.set ${kind}",
            lambda: f"{self.value(kind, size)} {operators.observe(kind)}",
            lambda: f"{self.value(kind, size)} drop",
            lambda: self.store(size),
            lambda: " ".join(self.address(size // 3) for _ in range(3)) +
            self.chance.choice([" memory.copy", " memory.fill"]),
            lambda: f"{self.value(I64, size)} i64.eqz memory.grow {operators.observe(I32)}",
            lambda: self.escape(size),
            lambda: self.control([], size),
        ]
        weights = [20, 5, 8, 2, 8, 0.5, 0.3, 0.5, 10 * (size > 3)]
        return self.chance.choices(forms, weights)[0]()

    # ---- For exits.py ----

    def declarations(self) -> list[str]:
        return []

    def whole_body(self, body: str) -> str:
        return body

    def guarded(self, statement: str) -> str:
        """The same, such that the code after it runs even if it throws."""
        return statement
