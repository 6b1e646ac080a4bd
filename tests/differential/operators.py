"""WebAssembly's numeric operators by type, as text, for the generator."""

import vectors

I32, I64, F32, F64, REF = "i32", "i64", "f32", "f64", "funcref"
INTEGERS = (I32, I64)
FLOATS = (F32, F64)
NUMBERS = INTEGERS + FLOATS

# Operators that keep most of their operands' bits come more often, so that a fault shows.
INTEGER_BINARY = ("add sub xor " * 4 + "mul and or shl shr_s shr_u rotl rotr").split()
INTEGER_DIVISIONS = "div_s div_u rem_s rem_u".split()
FLOAT_BINARY = ("add sub " * 3 + "mul div min max").split()

UNARY = {
    I32: "clz ctz popcnt extend8_s extend16_s eqz".split(),
    I64: "clz ctz popcnt extend8_s extend16_s extend32_s".split(),
    F32: "abs neg ceil floor trunc nearest sqrt".split(),
    F64: "abs neg ceil floor trunc nearest sqrt".split(),
}

INTEGER_COMPARISONS = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u".split()
FLOAT_COMPARISONS = "eq ne lt gt le ge".split()

LOADS = {
    I32: "load load load8_s load8_u load16_s load16_u".split(),
    I64: "load load load8_s load8_u load16_s load16_u load32_s load32_u".split(),
    F32: ["load"],
    F64: ["load"],
}

STORES = {
    I32: "store store8 store16".split(),
    I64: "store store8 store16 store32".split(),
    F32: ["store"],
    F64: ["store"],
}

SPECIAL_FLOATS = "0 -0 1 -1 0.5 2.5 inf -inf nan 2147483648 -2147483649 4294967296 1e19".split()


def settle_nan(kind: str) -> str:
    """Replaces a NaN, whose sign and payload a runtime may choose, before its bits can be seen."""
    if kind in vectors.KINDS:
        return vectors.settle_nans(kind)
    if kind not in FLOATS:
        return ""
    get = f"local.get $spare_{kind}"
    return f"local.tee $spare_{kind} {kind}.const 1.25 {get} {get} {kind}.eq select"


def conversions(source: str, target: str) -> list[str]:
    """The ways from one number type to another that cannot trap."""
    if source == target:
        return [""]
    if source in INTEGERS and target in INTEGERS:
        return ["i32.wrap_i64"] if target == I32 else ["i64.extend_i32_s", "i64.extend_i32_u"]
    if source in FLOATS and target in FLOATS:
        return ["f32.demote_f64" if target == F32 else "f64.promote_f32"]
    verb = "convert" if source in INTEGERS else "trunc_sat"
    ways = [f"{target}.{verb}_{source}_{sign}" for sign in "su"]
    if source[1:] == target[1:]:
        ways += [f"{settle_nan(source)} {target}.reinterpret_{source}"] * (1 + (source in FLOATS))
    return ways


def observe(kind: str) -> str:
    """Pops a value, and folds all of its bits into the global $digest."""
    if kind in vectors.KINDS:
        return (f"{settle_nan(kind)} local.tee $spare_v128 i64x2.extract_lane 0 {observe(I64)} "
                f"local.get $spare_v128 i64x2.extract_lane 1 {observe(I64)}")
    widen = {
        I32: "i64.extend_i32_u",
        I64: "",
        F32: "i32.reinterpret_f32 i64.extend_i32_u",
        F64: "i64.reinterpret_f64",
        REF: "ref.is_null i64.extend_i32_u",
    }[kind]
    return (f"{settle_nan(kind)} {widen} global.get $digest i64.const 23 i64.rotl i64.xor "
            "i64.const 0x9e3779b97f4a7c15 i64.mul global.set $digest")
