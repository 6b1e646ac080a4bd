// Numbers a model's opcodes as OP_NAME, from the list that OPCODE_LIST names. The list has a line
// OPCODE(name, format) for each plain opcode, and FUSE2(first, second) and so on for each fusion.
#ifndef VM_CODE_OPCODE_ENUM_H
#define VM_CODE_OPCODE_ENUM_H

#include "vm/code/code.h"

// A fusion's name is its parts' names, joined by two underscores.
// clang-format off
#define FUSE2(a, b) FUSION(a##__##b, PART(a) PART(b))
#define FUSE3(a, b, c) FUSION(a##__##b##__##c, PART(a) PART(b) PART(c))
#define FUSE4(a, b, c, d) FUSION(a##__##b##__##c##__##d, PART(a) PART(b) PART(c) PART(d))
#define FUSE5(a, b, c, d, e) \
  FUSION(a##__##b##__##c##__##d##__##e, PART(a) PART(b) PART(c) PART(d) PART(e))
#define FUSE6(a, b, c, d, e, f) \
  FUSION(a##__##b##__##c##__##d##__##e##__##f, PART(a) PART(b) PART(c) PART(d) PART(e) PART(f))
#define FUSE7(a, b, c, d, e, f, g) \
  FUSION(a##__##b##__##c##__##d##__##e##__##f##__##g, \
         PART(a) PART(b) PART(c) PART(d) PART(e) PART(f) PART(g))
#define FUSE8(a, b, c, d, e, f, g, h) \
  FUSION(a##__##b##__##c##__##d##__##e##__##f##__##g##__##h, \
         PART(a) PART(b) PART(c) PART(d) PART(e) PART(f) PART(g) PART(h))
#define FUSE9(a, b, c, d, e, f, g, h, i) \
  FUSION(a##__##b##__##c##__##d##__##e##__##f##__##g##__##h##__##i, \
         PART(a) PART(b) PART(c) PART(d) PART(e) PART(f) PART(g) PART(h) PART(i))
#define FUSE10(a, b, c, d, e, f, g, h, i, j) \
  FUSION(a##__##b##__##c##__##d##__##e##__##f##__##g##__##h##__##i##__##j, \
         PART(a) PART(b) PART(c) PART(d) PART(e) PART(f) PART(g) PART(h) PART(i) PART(j))
// clang-format on

#define OPCODE(name, format) OP_##name,
#define FUSION(name, parts) OP_##name,
enum opcode {
  OP_prefix,
#include OPCODE_LIST
  OPCODE_COUNT
};
#undef OPCODE
#undef FUSION

_Static_assert((int)OPCODE_COUNT <= 1 << MOST_OPCODE_BITS, "too many opcodes");
_Static_assert(OP_pad == (int)OPCODE_PAD && OP_return == (int)OPCODE_RETURN &&
                   OP_halt == (int)OPCODE_HALT,
               "a model's list starts with pad, return and halt");

#endif
