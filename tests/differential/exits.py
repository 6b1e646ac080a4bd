"""Code that also leaves by tail calls and exceptions.

A seed gives the same program in three forms. Two use the legacy and the standard instructions.
wabt's interpreter loses track of its stack in those, so it runs a plain form, which passes
exceptions in globals and looks for one after each call.
"""

from collections.abc import Callable

import vectors
from expressions import Signature, Writer
from operators import I32, observe

TAG_COUNT = 3

# Each has a tag, or None to catch all, and its code. There RETHROW throws what it caught.
Handlers = list[tuple[int | None, str]]


class LegacyWriter(Writer):
    tags: list[list[str]]  # the kinds of each one's payload
    try_count = 0

    # ---- What the forms differ in ----

    def declarations(self) -> list[str]:
        return [f"(tag $tag{n} (param {' '.join(kinds)}))" for n, kinds in enumerate(self.tags)]

    def write_throw(self, tag: int) -> str:
        return f"throw $tag{tag}"

    def write_tail_call(self, call: str) -> str:
        return call.replace("call", "return_call")

    def write_delegation(self, name: str, signature: Signature, body: str) -> str:
        """Goes past a handler that must not see the exception."""
        return (f"try {signature}\ntry {signature}\n{body}\ndelegate {name}\n"
                "catch_all unreachable end")

    def write_try(self, name: str, signature: Signature, body: str, handlers: Handlers) -> str:
        clauses = (("catch_all\n" if tag is None else f"catch $tag{tag}\n") +
                   code.replace("RETHROW", f"rethrow {name}") for tag, code in handlers)
        return "\n".join([f"try {name} {signature}", body, *clauses, "end"])

    # ---- The program ----

    def is_helper(self) -> bool:
        return any(self.signature is helper for helper in self.helpers)

    def payload(self, tag: int | None) -> list[str]:
        return [] if tag is None else self.tags[tag]

    def sometimes(self, one_in: int, size: int, code: str) -> str:
        return (f"{self.value(I32, size)} global.get $calls i32.add i32.const {one_in} i32.rem_u "
                f"i32.eqz if\n{code}\nend")

    def throw(self, size: int) -> str:
        tag = self.chance.randrange(TAG_COUNT)
        payload = self.values(self.some_kinds() + self.tags[tag], size // 2)
        return self.sometimes(3, size // 2, f"{payload} {self.write_throw(tag)}")

    def tail_call(self, size: int) -> str:
        index = self.chance.choice([index for index, callee in enumerate(self.helpers)
                                    if callee.results == self.signature.results])
        callee = self.helpers[index]
        call = self.chance.choice([f"call $helper{index}",
                                   f"i32.const {index} call_indirect {callee}"])
        arguments = self.values(self.some_kinds() + callee.parameters, size // 2)
        return self.sometimes(2, size // 2, f"{arguments} {self.write_tail_call(call)}")

    def statement(self, size: int) -> str:
        forms: list[Callable[[int], str]] = [super().statement, self.throw, self.tail_call]
        return self.chance.choices(forms, [20, 1, 6 * self.is_helper()])[0](size - 1)

    def new_try(self) -> str:
        self.try_count += 1
        return f"$try{self.try_count}"

    def attempt(self, results: list[str], size: int) -> str:
        name, given, part = self.new_try(), self.some_kinds(), size // 5
        signature = Signature(given, results)
        body = "\n".join([self.throw(part), self.call(given, part),
                          self.reshape(given + given, results, part)])
        if self.chance.random() < 0.3:
            body = self.write_delegation(name, signature, body)
        tags = self.chance.sample(range(TAG_COUNT), self.chance.randint(0, TAG_COUNT))
        handlers: Handlers = []
        for tag in [*tags, *[None] * self.chance.randrange(2)]:
            again = self.sometimes(2, 0, "RETHROW") if self.chance.random() < 0.4 else ""
            handlers.append((tag, "\n".join([self.statement(part), again,
                                             self.reshape(self.payload(tag), results, part)])))
        return f"{self.values(given, part)}\n{self.write_try(name, signature, body, handlers)}"

    def control_forms(self) -> list[Callable[[list[str], int], str]]:
        return [*super().control_forms(), self.attempt, self.attempt]

    def guarded(self, statement: str) -> str:
        handlers: Handlers = [(tag, " ".join(map(observe, reversed(kinds))))
                              for tag, kinds in enumerate(self.tags)]
        return self.write_try(self.new_try(), Signature([], []), statement, handlers)


class StandardWriter(LegacyWriter):
    def write_delegation(self, name: str, signature: Signature, body: str) -> str:
        return body

    def write_try(self, name: str, signature: Signature, body: str, handlers: Handlers) -> str:
        self.named_locals[name] = "exnref"
        opening, clauses, closing = [], [], []
        for index, (tag, code) in enumerate(handlers):
            holds = "RETHROW" in code
            results = self.payload(tag) + ["exnref"] * holds
            opening.append(f"block {name}_{index} {Signature(signature.parameters, results)}")
            clauses.append(f"(catch{'_all' * (tag is None)}{'_ref' * holds}"
                           f"{'' if tag is None else f' $tag{tag}'} {name}_{index})")
            closing += [f"br {name} end", f"local.set {name}" * holds,
                        code.replace("RETHROW", f"local.get {name} throw_ref")]
        return "\n".join([f"block {name} {signature}", *reversed(opening),
                          f"try_table {signature}", *clauses, body, "end", *closing, "end"])


class PlainWriter(LegacyWriter):
    """$thrown is the tag + 1 of an exception on its way, and $handler the next place for it."""

    after_call = "global.get $thrown br_if $handler"

    def slots(self, *tags: int) -> dict[str, str]:
        return {f"payload{tag}_{n}": kind for tag in tags for n, kind in enumerate(self.tags[tag])}

    def state(self) -> dict[str, str]:
        return {"thrown": I32, **self.slots(*range(TAG_COUNT))}

    def declarations(self) -> list[str]:
        return [f"(global ${name} (mut {kind}) ({zero(kind)}))"
                for name, kind in self.state().items()]

    def write_throw(self, tag: int) -> str:
        return " ".join([*(f"global.set ${name}" for name in reversed(self.slots(tag))),
                         f"i32.const {tag + 1} global.set $thrown br $handler"])

    def write_tail_call(self, call: str) -> str:
        return f"{call} return"

    def write_delegation(self, name: str, signature: Signature, body: str) -> str:
        return body

    def write_try(self, name: str, signature: Signature, body: str, handlers: Handlers) -> str:
        lines = [f"block {name} {signature} block $handler {Signature(signature.parameters, [])}",
                 body, f"br {name} end"]
        for tag, code in handlers:
            kept = self.state() if "RETHROW" in code else {}
            self.named_locals.update({f"{name}_{slot}": kind for slot, kind in kept.items()})
            again = " ".join(f"local.get {name}_{slot} global.set ${slot}" for slot in kept)
            lines += ["global.get $thrown", "" if tag is None else f"i32.const {tag + 1} i32.eq",
                      "if", *(f"global.get ${slot} local.set {name}_{slot}" for slot in kept),
                      "i32.const 0 global.set $thrown",
                      *(f"global.get ${slot}" for slot in ({} if tag is None else self.slots(tag))),
                      code.replace("RETHROW", f"{again} br $handler"), f"br {name} end"]
        return "\n".join([*lines, "br $handler end"])

    def whole_body(self, body: str) -> str:
        """An export shows an uncaught exception by a trap that nothing else makes."""
        rest = (" ".join(map(zero, self.signature.results)) if self.is_helper() else
                "i32.const 0 global.set $thrown i32.const -1 table.get 0 unreachable")
        return f"block $handler\n{body}\nreturn end {rest}"


def zero(kind: str) -> str:
    return "v128.const i64x2 0 0" if kind in vectors.KINDS else f"{kind}.const 0"


WRITERS = {"legacy": LegacyWriter, "standard": StandardWriter, "plain": PlainWriter}
