"""WebAssembly's vector operators, as text, for the generator.

It has three kinds of v128. The bits of a V128 are certain. The other two hold floats, whose NaNs
must be settled before their bits can be seen.
"""

import random

V128, VF32, VF64 = "v128", "vf32", "vf64"
KINDS = (V128, VF32, VF64)
SHAPES = {VF32: "f32x4", VF64: "f64x2"}
INTEGER_SHAPES = ("i8x16", "i16x8", "i32x4", "i64x2")
WIDENINGS = list(zip(INTEGER_SHAPES[1:], INTEGER_SHAPES))
LANES = {"i8x16": 16, "i16x8": 8, "i32x4": 4, "i64x2": 2, "f32x4": 4, "f64x2": 2}
SHAPES_OF_SCALAR = {"i32": INTEGER_SHAPES[:3], "i64": ("i64x2",), "f32": ("f32x4",),
                    "f64": ("f64x2",)}


def each(shapes: tuple[str, ...], names: str) -> list[str]:
    return [f"{shape}.{name}" for shape in shapes for name in names.split()]


KEEPING_BITS = ["v128.xor", *each(INTEGER_SHAPES, "add sub")]
LOSING_BITS = [
    *each(("v128",), "and or andnot"), *each(INTEGER_SHAPES[1:], "mul"),
    *each(INTEGER_SHAPES, "eq ne lt_s gt_s le_s ge_s"),
    *each(INTEGER_SHAPES[:3], "lt_u gt_u le_u ge_u min_s min_u max_s max_u"),
    *each(INTEGER_SHAPES[:2], "add_sat_s add_sat_u sub_sat_s sub_sat_u avgr_u"),
    *each(tuple(SHAPES.values()), "eq ne lt gt le ge"),
    *(f"{wide}.extmul_{half}_{narrow}_{sign}"
      for wide, narrow in WIDENINGS for half in ("low", "high") for sign in "su"),
    *(f"{narrow}.narrow_{wide}_{sign}" for wide, narrow in WIDENINGS[:2] for sign in "su"),
    "i8x16.swizzle", "i16x8.q15mulr_sat_s", "i32x4.dot_i16x8_s",
]
UNARY = [
    "v128.not", "i8x16.popcnt", *each(INTEGER_SHAPES, "abs neg"),
    *(f"{wide}.extend_{half}_{narrow}_{sign}"
      for wide, narrow in WIDENINGS for half in ("low", "high") for sign in "su"),
    *(f"{wide}.extadd_pairwise_{narrow}_{sign}" for wide, narrow in WIDENINGS[:2] for sign in "su"),
]
SHIFTS = each(INTEGER_SHAPES, "shl shr_s shr_u")
LOADS = ("load " * 8 + "load8x8_s load8x8_u load16x4_s load16x4_u load32x2_s load32x2_u "
         "load8_splat load16_splat load32_splat load64_splat load32_zero load64_zero").split()


def constant(chance: random.Random, kind: str) -> str:
    if kind == V128:
        lanes = (chance.choice([chance.getrandbits(32)] * 6 + [0, 1 << 31, 0x80008000, 0x7F7FFFFF])
                 for _ in range(4))
        return f"v128.const i32x4 {' '.join(map(str, lanes))}"
    floats = (chance.choice([str(chance.uniform(-100, 100))] * 30 + ["-0", "inf", "nan", "3e9"])
              for _ in range(LANES[SHAPES[kind]]))
    return f"v128.const {SHAPES[kind]} {' '.join(floats)}"


def binary(chance: random.Random, kind: str) -> str:
    if kind != V128:
        names = ("add sub " * 4 + "mul mul div min max pmin pmax").split()
        return f"{SHAPES[kind]}.{chance.choice(names)}"
    if chance.random() < 0.1:
        step = chance.choice([1, 2, 4, 8])  # whole lanes, which an engine may treat apart
        starts = [step * chance.randrange(32 // step) for _ in range(16 // step)]
        return "i8x16.shuffle " + " ".join(str(at + n) for at in starts for n in range(step))
    return chance.choice(KEEPING_BITS if chance.random() < 0.7 else LOSING_BITS)


def unary(chance: random.Random, kind: str) -> str:
    if kind == V128:
        return chance.choice(UNARY)
    return f"{SHAPES[kind]}.{chance.choice('abs neg sqrt ceil floor trunc nearest'.split())}"


def lane_access(chance: random.Random, verb: str, offset: str) -> str:
    bits = chance.choice([8, 16, 32, 64])
    return f"v128.{verb}{bits}_lane {offset} {chance.randrange(128 // bits)}"


def settle_nans(kind: str) -> str:
    if kind == V128:
        return ""
    get = "local.get $spare_v128"
    return (f"local.tee $spare_v128 v128.const i64x2 5 7 {get} {get} {SHAPES[kind]}.eq "
            "v128.bitselect")


def between(chance: random.Random, source: str, target: str) -> str:
    """From one kind of vector to another."""
    sign = chance.choice("su")
    numeric = {
        (V128, VF32): f"f32x4.convert_i32x4_{sign}",
        (V128, VF64): f"f64x2.convert_low_i32x4_{sign}",
        (VF32, V128): f"i32x4.trunc_sat_f32x4_{sign}", (VF32, VF64): "f64x2.promote_low_f32x4",
        (VF64, V128): f"i32x4.trunc_sat_f64x2_{sign}_zero", (VF64, VF32): "f32x4.demote_f64x2_zero",
    }
    if source == target:
        return ""
    return numeric[source, target] if chance.random() < 0.6 else settle_nans(source)


def lane_of(chance: random.Random, kind: str) -> tuple[str, str, int]:
    """The type of a scalar that fits a vector of this kind, a shape and a lane."""
    scalar = chance.choice(["i32", "i32", "i64"]) if kind == V128 else SHAPES[kind][:3]
    shape = chance.choice(SHAPES_OF_SCALAR[scalar])
    return scalar, shape, chance.randrange(LANES[shape])


def to_scalar(chance: random.Random, kind: str) -> tuple[str, str]:
    """An operator that makes a scalar of a vector, and the scalar's type."""
    if kind == V128 and chance.random() < 0.2:
        return chance.choice(["v128.any_true", *each(INTEGER_SHAPES, "all_true bitmask")]), "i32"
    scalar, shape, lane = lane_of(chance, kind)
    sign = "_" + chance.choice("su") if LANES[shape] > 4 else ""
    return f"{shape}.extract_lane{sign} {lane}", scalar
