"""Assembles the standard form of exceptions, which Debian 12's wabt does not know.

wabt gets text with stand-ins, and its output is patched. For `exnref` it runs twice, with
`externref` and with `funcref`, and the bytes that differ are that type's. So no signature may have
one of those where another has `exnref`, and no two such locals may be neighbours.
"""

import re
import subprocess
import tempfile
from pathlib import Path

import binary

FEATURES = ["--enable-exceptions", "--enable-tail-call", "--enable-extended-const"]
CLAUSES = ["catch", "catch_ref", "catch_all", "catch_all_ref"]  # in the order of their codes
EXNREF, TRY_TABLE, THROW_REF = 0x69, b"\x1f", b"\x0a"

# Constants that mark the stand-ins.
BEGIN_MARK, END_MARK, THROW_REF_MARK = (0x7A3C91E5D2B4680 + n for n in range(3))

HEAD = re.compile(r"(\(?)try_table((?:\s+\$\w+)?(?:\s*\((?:param|result)[^()]*\))*)"
                  r"((?:\s*\(catch[^()]*\))*)")
LEB = rb"[\x80-\xff]*[\x00-\x7f]"
CLAUSE = rb"\x41([\x00-\x03])(?:\x08(%b))?\x0c(%b)" % (LEB, LEB)


def mark(number: int) -> bytes:
    return b"\x42" + binary.signed(number)


def head_stand_in(head: re.Match[str]) -> str:
    """A `throw` and a `br` before the block resolve each clause's names, in the right scope."""
    steps = [f"i64.const {BEGIN_MARK}"]
    for clause in re.findall(r"\((.*?)\)", head[3]):
        kind, *tag, label = clause.split()
        steps += [f"i32.const {CLAUSES.index(kind)}", *(f"throw {n}" for n in tag), f"br {label}"]
    steps.append(f"i64.const {END_MARK}")
    lines = "\n" * head[3].count("\n")
    return f"{' '.join(f'({step})' for step in steps)} {head[1]}block{head[2]}{lines}"


def stand_ins(text: str, heap_type: str) -> str:
    text = re.sub(r"\bthrow_ref\b", f"i64.const {THROW_REF_MARK}", HEAD.sub(head_stand_in, text))
    return re.sub(r"(?<![$\w])exn(?=(ref)?\b)", heap_type, text)


def patch_code(code: bytes) -> bytes:
    def head(found: re.Match[bytes]) -> bytes:
        clauses = [b"".join(parts) for parts in re.findall(CLAUSE, found["clauses"])]
        return TRY_TABLE + found["type"] + binary.vector(clauses)

    pattern = b"%b(?P<clauses>(?:%b)*)%b\x02(?P<type>%b)" % (
        re.escape(mark(BEGIN_MARK)), CLAUSE, re.escape(mark(END_MARK)), LEB)
    return re.sub(pattern, head, code).replace(mark(THROW_REF_MARK), THROW_REF)


def take_number(data: bytes) -> tuple[int, bytes]:
    length = next(at for at, byte in enumerate(data) if byte < 0x80) + 1
    return sum((byte & 0x7F) << 7 * at for at, byte in enumerate(data[:length])), data[length:]


def take_sized(data: bytes) -> tuple[bytes, bytes]:
    size, rest = take_number(data)
    return rest[:size], rest[size:]


def patch(with_extern: bytes, with_func: bytes) -> bytes:
    pairs = zip(with_extern, with_func, strict=True)
    rest = bytes(one if one == other else EXNREF for one, other in pairs)[len(binary.HEADER):]
    module = binary.HEADER
    while rest:
        number, (contents, rest) = rest[0], take_sized(rest[1:])
        if number == binary.CODE:
            bodies, (count, contents) = [], take_number(contents)
            for _ in range(count):
                body, contents = take_sized(contents)
                bodies.append(binary.sized(patch_code(body)))
            contents = binary.vector(bodies)
        module += bytes([number]) + binary.sized(contents)
    return module


def convert(text: str, script: Path) -> None:
    """Does what wast2json would: writes `script`, and beside it the modules that it names."""
    with tempfile.TemporaryDirectory() as other:
        for heap_type, output in (("extern", script), ("func", Path(other) / script.name)):
            subprocess.run(["wast2json", "--no-check", *FEATURES, "-", "-o", output], check=True,
                           input=stand_ins(text, heap_type), text=True)
        for with_func in Path(other).glob("*.wasm"):
            module = script.with_name(with_func.name)
            module.write_bytes(patch(module.read_bytes(), with_func.read_bytes()))


def assemble(text: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        convert(text, Path(folder) / "one.json")
        return (Path(folder) / "one.0.wasm").read_bytes()
