"""Runs of instructions that a lowering may rewrite, with operands at the edges of each rewrite."""

import operators
from expressions import Writer
from operators import I32, INTEGERS, NUMBERS, REF, observe

PAGE = 1 << 16
WRAP = 1 << 32


def edge(writer: Writer) -> int:
    base = writer.chance.choice([0, 0, WRAP // 2, 256, writer.chance.randrange(WRAP)])
    return (base + writer.chance.randint(-2, 2)) % WRAP


def hidden(writer: Writer, number: int) -> str:
    """An i32 that is no constant to the lowering."""
    place = writer.chance.choice([f"local.set {writer.variable(I32)}", "global.set $i32"])
    return f"i32.const {number % WRAP} {place} {place.replace('set', 'get')}"


def constant_steps(writer: Writer) -> str:
    """Shifts, masks and additions in a row, which may be merged."""
    kind = writer.chance.choice([I32, *INTEGERS])
    names = writer.chance.choice(["add sub", "shl shr_u rotl rotr and", "add and shl shr_u shr_s"])
    lines = [writer.value(kind, 1), f"{kind}.const {writer.chance.getrandbits(32)} {kind}.xor"]
    for name in writer.chance.choices(names.split(), k=writer.chance.randint(1, 4)):
        count = writer.chance.choice([0, 1, 2, 3, 8, 16, 31, 32, 33, 64, -1])
        shifts = name[:2] in ("sh", "ro")
        lines += [f"{kind}.const {count}" if shifts else writer.fixed(kind), f"{kind}.{name}"]
        if writer.chance.random() < 0.15:
            lines.append(f"local.tee {writer.variable(kind)}")
    return " ".join([*lines, observe(kind)])


def range_test(writer: Writer) -> str:
    addend, bound = writer.chance.choice([0, edge(writer), edge(writer)]), edge(writer)
    compared = writer.chance.choice([bound, bound, 0, WRAP // 2]) + writer.chance.randint(-1, 1)
    adding = writer.chance.choice([f"i32.const {addend} i32.add", f"i32.const {-addend % WRAP} "
                                   "i32.sub"]) if addend else ""
    operands = [f"{hidden(writer, compared - addend)} {adding}", f"i32.const {bound}"]
    name = writer.chance.choice(operators.INTEGER_COMPARISONS)
    test = writer.chance.choice([f"{operands[0]} {operands[1]} i32.{name}"] * 4 +
                                [f"{operands[1]} {operands[0]} i32.{name}", operands[0]])
    after = writer.chance.choice(["", "", "i32.eqz", f"i32.const {edge(writer)} i32.and"])
    use = writer.chance.choice(["", "if (result i32) i32.const 3 else i32.const 4 end"])
    return f"{test} {after} {use} {observe(I32)}"


def moves(writer: Writer) -> str:
    """Some are made at once, by way of the stack, as a swap is."""
    pushes, sets, seen = [], [], []
    for kind in writer.kinds(writer.chance.randint(1, 4)):
        adding = f"{writer.fixed(kind)} {kind}.{writer.chance.choice(['add', 'sub'])}"
        target = writer.variable(kind)
        pushes.append(f"{writer.leaf(kind)} "
                      f"{adding * (kind in INTEGERS and writer.chance.random() < 0.5)}")
        sets.append(f"local.tee {writer.variable(kind)} " * (writer.chance.random() < 0.2) +
                    f"local.set {target}")
        seen.append(f"local.get {target} {observe(kind)}")
    in_turn = [line for pair in zip(pushes, sets) for line in pair]
    return "\n".join(writer.chance.choice([in_turn, in_turn, pushes + sets[::-1]]) + seen)


def access(writer: Writer, address: str, offset: int) -> str:
    kind = writer.chance.choice([held for held in [*NUMBERS, *writer.palette] if held != REF])
    name = kind if kind in NUMBERS else "v128"
    if writer.chance.random() < 0.5:
        return f"{address} {name}.load offset={offset} {observe(kind)}"
    return (f"{address} {writer.value(kind, writer.chance.randrange(3))} "
            f"{operators.settle_nan(kind)} {name}.store offset={offset}")


def wrapping_access(writer: Writer) -> str:
    """An addition wraps round, where an offset would not."""
    addend = edge(writer)
    address = f"{hidden(writer, writer.chance.randrange(200) - addend)} i32.const {addend} i32.add"
    return access(writer, address, writer.chance.choice([0, 8]))


def far_access(writer: Writer) -> str:
    """A constant address and an offset that add up to about the memory's end, or to about 2^32."""
    total = writer.chance.choice([PAGE, WRAP, WRAP]) + writer.chance.choice([-16, -8, -4, -1, 0, 8])
    offset = min(writer.chance.choice([0, 16, total // 2, total - 16, total]), WRAP - 1)
    return access(writer, f"i32.const {min(total - offset, WRAP - 1)}", offset)


def nested_select(writer: Writer, kind: str, depth: int) -> str:
    """Pure code. Each level has the next as one of its three operands, and no leaf as another."""
    def operand(wanted: str, nests: bool) -> str:
        if not nests:
            return f"{writer.leaf(wanted)} {writer.leaf(wanted)} {writer.combine(wanted)}"
        inner = wanted if wanted == kind and writer.chance.random() < 0.8 else writer.kind()
        return f"{nested_select(writer, inner, depth - 1)} {writer.convert(inner, wanted)}"

    place = writer.chance.choice([0, 1, 1, 2, 2]) if depth else None
    return (f"{operand(kind, place == 0)}\n{operand(kind, place == 1)}\n{operand(I32, place == 2)} "
            f"i32.const 1 i32.and select (result {kind})")


def nested_selects(writer: Writer) -> str:
    """The locals are looked at afterwards, since a lack of scratch slots would overwrite them."""
    lines = [f"{nested_select(writer, kind, depth)} {observe(kind)}"
             for kind, depth in zip(writer.kinds(3), [writer.chance.randint(1, 6), 12, 40])]
    return "\n".join(lines[:writer.chance.randint(1, 3)])


def mixed(writer: Writer) -> str:
    forms = [constant_steps, range_test, moves, wrapping_access]
    return "\n".join(form(writer) for form in writer.chance.choices(forms, [3, 4, 2, 1], k=60))
