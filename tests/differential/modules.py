"""Seeded modules that are aimed at the lowerings. Their exports take nothing and give an i64."""

import random
import re

import idioms
import operators
from exits import TAG_COUNT, WRITERS
from expressions import ADDRESS_MASK, TABLE_SIZE, Signature, Writer, all_kinds
from operators import F32, F64, I32, I64, INTEGERS, NUMBERS, REF
from vectors import V128, VF32, VF64

PALETTES = [[I32], [I32, I64], [I32, I64], [I32, F64], [F32, F64, I64], [*NUMBERS],
            [*NUMBERS, *NUMBERS, REF], [V128], [V128, I32], [V128, V128, I64, F64], [VF32, VF64],
            [VF32, V128, F32, I32], [*NUMBERS, V128, VF32, VF64]]
HELPER_COUNT = 5
MAX_CALLS = 40  # helpers call each other freely, and return at once after this many
EXPORTED = Signature([], [I64])


def function(head: str, writer: Writer, body: str) -> str:
    declared = writer.variables[len(writer.signature.parameters):]
    named = [f"(local $spare_{kind} {kind})" for kind in (F32, F64, V128)
             if kind != V128 or set(writer.palette) & {V128, VF32, VF64}]
    named += [f"(local $counter{n} i32)" for n in range(writer.counter_count)]
    named += [f"(local {name} {kind})" for name, kind in writer.named_locals.items()]
    return (f"(func {head} {writer.signature} (local {' '.join(declared)}) {' '.join(named)}\n"
            f"{writer.whole_body(body)})")


def helper(index: int, writer: Writer) -> str:
    results = writer.signature.results
    return function(f"$helper{index}", writer, "\n".join([
        "global.get $calls i32.const 1 i32.add global.set $calls",
        f"global.get $calls i32.const {MAX_CALLS} i32.gt_u",
        f"if {writer.values(results, 0)} return end",
        writer.statement(12),
        writer.values(results, 16),
    ]))


def ordinary(writer: Writer) -> str:
    return "\n".join(writer.guarded(writer.statement(writer.chance.choice([4, 12, 40])))
                     for _ in range(8))


def pile_of(count: int, writer: Writer) -> str:
    kind = writer.kind()
    return writer.guarded(f"{writer.pile(kind, count, 20)} {operators.observe(kind)}")


def tree(writer: Writer, kind: str, parked: int, balanced: bool) -> str:
    """Pure code that keeps so many operands waiting. Its type changes now and then on the way."""
    if parked == 0:
        return f"{writer.leaf(kind)} {writer.leaf(kind)} {writer.combine(kind)}"
    inner = writer.kind() if writer.chance.random() < 0.25 else kind
    return (f"{tree(writer, kind, parked - 1 if balanced else 0, balanced)}\n"
            f"{tree(writer, inner, parked - 1, balanced)} {writer.convert(inner, kind)} "
            f"{writer.combine(kind)}")


def trees(writer: Writer) -> str:
    """Deep enough to fill every stack of sse and avx, some of them beneath a store's address."""
    lines: list[str] = []
    for parked in [3, 6, *writer.chance.sample(range(2, 28), 8)]:
        kind = writer.kind()
        value = tree(writer, kind, parked, len(lines) < 2)
        if kind == REF or writer.chance.random() < 0.7:
            lines.append(f"{value} {operators.observe(kind)}")
        else:
            lines.append(f"{writer.address(0)} {value} {operators.settle_nan(kind)} "
                         f"{kind if kind in NUMBERS else V128}.store")
    return "\n".join(lines)


def selects(writer: Writer) -> str:
    """A call whose arguments are chains of selects, with no leaf among their operands."""
    index = writer.chance.randrange(HELPER_COUNT)
    lines = []
    for kind in writer.helpers[index].parameters:
        lines.append(tree(writer, kind, 0, False))
        lines += [f"{tree(writer, kind, writer.chance.randrange(3), False)} "
                  f"{writer.condition(0)} select (result {kind})"
                  for _ in range(writer.chance.choice([1, 3, 8, 14]))]
    return writer.guarded("\n".join([*lines, f"call $helper{index}", writer.after_call,
                                     *map(operators.observe, writer.helpers[index].results[::-1])]))


def far_jumps(writer: Writer, steps: int) -> str:
    """Jumps both ways, with values on the stack, over code that is full of distinct literals."""
    index, kinds = writer.variable(I32), writer.kinds(3)
    filler = "\n".join(f"local.get {index} i32.const {writer.chance.getrandbits(31)} i32.add "
                       f"local.set {index}" for _ in range(steps))
    counter = f"$counter{writer.counter_count}"
    writer.counter_count += 1
    return (f"i32.const 3 local.set {counter} {writer.values(kinds, 6)}\n"
            f"loop block block block local.get {counter} br_table 0 0 1 end\n"
            f"local.get {counter} i32.const 1 i32.eq br_if 1 end\n"
            f"local.get {counter} i32.const 3 i32.lt_u if\n{filler}\nend end\n"
            f"local.get {counter} i32.const 1 i32.sub local.tee {counter} br_if 0 end\n"
            f"{writer.reshape(kinds, [], 0)}")


def export(name: str, writer: Writer, body: str) -> str:
    """Every variable is live throughout: it is set before `body` and observed after it."""
    variables = list(enumerate(writer.variables))
    return function(f'(export "{name}")', writer, "\n".join([
        "i32.const 0 global.set $calls",
        *(f"{writer.constant(kind)} local.set {index}" for index, kind in variables[:-2]),
        body,
        *(f"local.get {index} {operators.observe(kind)}" for index, kind in variables),
        "global.get $digest",
    ]))


def global_pair(writer: Writer, kind: str) -> str:
    value = writer.constant(kind)
    while kind in INTEGERS and writer.chance.random() < 0.3:
        value += f" {writer.constant(kind)} {kind}.{writer.chance.choice(['add', 'sub', 'mul'])}"
    return (f"(global ${kind} (mut {kind}) {writer.constant(kind)}) "
            f"(global $fixed_{kind} {kind} {value})")


def state_function(writer: Writer) -> str:
    """Shows which side effects took place, also after a trap."""
    return function("$state", writer, "\n".join([
        *(f"global.get ${kind} {operators.observe(kind)}" for kind in all_kinds(writer.palette)),
        "loop",
        *(f"local.get 0 i64.load offset={offset} {operators.observe(I64)}"
          for offset in (0, 256, 40000)),
        f"local.get 0 i32.const 8 i32.add local.tee 0 i32.const {ADDRESS_MASK + 9} i32.lt_u",
        "br_if 0 end global.get $digest",
    ]))


def has_exits(seed: int) -> bool:
    """Whether the module has tail calls and exceptions."""
    return seed % 3 == 2


def generate(seed: int, small: bool = False, form: str = "legacy") -> str:
    """A small module has only the first two shapes, and serves as a seed for the fuzzers.
    See exits.py for the forms."""
    chance = random.Random(seed)
    # The assembler of the standard form takes no funcref in a signature.
    palette = chance.choice([kinds for kinds in PALETTES
                             if REF not in kinds or not has_exits(seed)])
    helpers = [Signature(chance.choices(palette, k=chance.choice([0, 1, 2, 3, 5, 9, 20])),
                         chance.choices(palette, k=chance.choice([0, 1, 1, 1, 2, 3, 9])))
               for _ in range(HELPER_COUNT)]
    tags = [chance.choices(palette, k=chance.choice([0, 1, 2, 7]))
            for _ in range(TAG_COUNT * has_exits(seed))]
    for n in range(2, HELPER_COUNT * has_exits(seed)):  # so that one can end in a call of another
        helpers[n].results = helpers[n % 2].results

    def writer(local_count: int, trap_rate: float = 0, signature: Signature = EXPORTED) -> Writer:
        if not tags:
            return Writer(chance, palette, helpers, signature, local_count, trap_rate)
        made = WRITERS[form](chance, palette, helpers, signature, local_count, trap_rate)
        made.tags = tags
        return made

    shapes = {
        "plain": (writer(3), ordinary),
        "deep": (writer(3), lambda w: "\n".join(pile_of(n, w) for n in (5, 9, 13, 21, 30))),
        "idioms": (writer(3), idioms.mixed),
        "trees": (writer(6), trees),
        "selects": (writer(3), lambda w: "\n".join(selects(w) for _ in range(2))),
        "nested_selects": (writer(6), idioms.nested_selects),
        "idioms_over_256": (writer(chance.randint(230, 270)), idioms.mixed),
        **{f"far_access{n}": (writer(0), idioms.far_access) for n in range(4)},
        "pile_over_64": (writer(3), lambda w: pile_of(chance.randint(60, 80), w)),
        "pile_over_256": (writer(3), lambda w: pile_of(chance.randint(250, 300), w)),
        "locals_over_64": (writer(chance.randint(50, 70)), ordinary),
        "locals_over_256": (writer(chance.randint(245, 300)), ordinary),
        "far": (writer(2), lambda w: far_jumps(w, 20000 if seed % 16 == 0 else 1 << seed % 11)),
        **{f"traps_{n}": (writer(3, 0.3), ordinary) for n in range(3)},
    }
    noise = "".join(f"\\{chance.getrandbits(8):02x}" for _ in range(2 * ADDRESS_MASK))
    lines = [
        f'(module (memory 1 3) (data (i32.const 0) "{noise}") (table {TABLE_SIZE} funcref)',
        f"(elem (i32.const 0) {' '.join(f'$helper{n}' for n in range(HELPER_COUNT))})",
        "(global $digest (mut i64) (i64.const 1)) (global $calls (mut i32) (i32.const 0))",
        *(global_pair(writer(0), kind) for kind in all_kinds(palette)),
        *writer(0).declarations(),
        *(helper(n, writer(chance.choice([0, 4, 12]), 0, helpers[n])) for n in range(HELPER_COUNT)),
        state_function(writer(0)),
    ]
    for name, (own, body) in list(shapes.items())[:2 if small else None]:
        lines += [export(name, own, body(own)), f'(export "after_{name}" (func $state))']
    return re.sub(rf"(?<!\$)\b({VF32}|{VF64})\b", V128, "\n".join([*lines, ")\n"]))
