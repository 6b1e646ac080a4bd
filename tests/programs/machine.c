// An interpreter whose counts are known, for `vmlab explain`. It has a switch unless -DGOTO, -DTAIL
// or -DCALL asks for another loop. -DSLOW plants work in one handler, and -DSLOW_CALLEE in a
// function that two call. -DSHUFFLE gives the opcodes other numbers.
#include <stdint.h>
#include <stdio.h>

#if !defined(GOTO) && !defined(TAIL) && !defined(CALL)
#define SWITCH
#endif

typedef struct {
  const uint8_t *pc;
  uint32_t value, rounds;
} machine;

// A switch has its table start at its lowest case.
enum {
#ifdef SWITCH
  BEFORE_FIRST = 39,
#endif
#ifdef SHUFFLE
  OP_UNUSED,
#endif
  OP_ADD,
  OP_MULTIPLY,
  OP_SHIFT,
  OP_FLIP,
  OP_KIND,
  OP_LONG_CALL,
  OP_SHORT_CALL,
  OP_NESTED,
  OP_DIVIDE,
  OP_AGAIN,
  OP_HALT
};

static const uint8_t program[] = {OP_ADD,    OP_ADD,   OP_ADD,       OP_MULTIPLY,   OP_MULTIPLY,
                                  OP_SHIFT,  OP_KIND,  OP_LONG_CALL, OP_SHORT_CALL, OP_SHORT_CALL,
                                  OP_NESTED, OP_AGAIN, OP_HALT};
static const uint8_t inner[] = {OP_FLIP, OP_FLIP, OP_FLIP, OP_FLIP, OP_HALT};

#define KEEP(value) __asm__ volatile("" : "+r"(value))
#define APART __attribute__((noinline))

// `count` instructions of work.
#define WORK(count) __asm__ volatile(".rept " #count "\nnop\n.endr")
#ifdef SLOW
#define PLANTED WORK(7)
#else
#define PLANTED
#endif

APART void spin(uint32_t turns);
APART uint32_t run(const uint8_t *pc, uint32_t value, uint32_t rounds);

void spin(uint32_t turns) {
#pragma GCC unroll 1
  for (; turns > 0; turns--) {
    WORK(10);
#ifdef SLOW_CALLEE
    WORK(2);
#endif
  }
}

// Its jump is no dispatch.
static inline __attribute__((always_inline)) void by_kind(machine *vm) {
  // clang-format off
  switch (vm->rounds % 6) {
  case 0: WORK(1); break;
  case 1: WORK(2); break;
  case 2: WORK(3); break;
  case 3: WORK(4); break;
  case 4: WORK(5); break;
  default: WORK(6);
  }
  // clang-format on
}

#if defined(TAIL) || defined(CALL)
typedef uint32_t handler(machine *vm);
extern handler *const handlers[];
#define HANDLER(name) APART static uint32_t do_##name(machine *vm)
#define HALT return 0
#elif defined(GOTO)
#define HANDLER(name) do_##name:
#define NEXT goto *handlers[*vm->pc++]
#define HALT return vm->value
#else
#define HANDLER(name) case name:
#define NEXT continue
#define HALT return vm->value
#endif
#ifdef TAIL
#define NEXT __attribute__((musttail)) return handlers[*vm->pc++](vm)
#elif defined(CALL)
#define NEXT return 1
#endif

#define TABLE(prefix)                                                                         \
  {[OP_ADD] = prefix##OP_ADD, prefix##OP_MULTIPLY,  prefix##OP_SHIFT,      prefix##OP_FLIP,   \
   prefix##OP_KIND,           prefix##OP_LONG_CALL, prefix##OP_SHORT_CALL, prefix##OP_NESTED, \
   prefix##OP_DIVIDE,         prefix##OP_AGAIN,     prefix##OP_HALT}

// clang-format off
#if defined(GOTO) || defined(SWITCH)
uint32_t run(const uint8_t *pc, uint32_t value, uint32_t rounds) {
  machine state = {pc, value, rounds}, *vm = &state;
#ifdef GOTO
  static const void *const handlers[] = TABLE(&&do_);
  NEXT;
  {
#else
  for (;;) switch (*vm->pc++) {
  default: __builtin_unreachable();
#endif
#endif
  HANDLER(OP_ADD) { vm->value += 3; KEEP(vm->value); NEXT; }
  HANDLER(OP_MULTIPLY) { vm->value *= 5; KEEP(vm->value); PLANTED; NEXT; }
  HANDLER(OP_SHIFT) { vm->value >>= 1; KEEP(vm->value); NEXT; }
  HANDLER(OP_FLIP) { vm->value = ~vm->value; KEEP(vm->value); NEXT; }
  HANDLER(OP_KIND) { by_kind(vm); NEXT; }
  HANDLER(OP_LONG_CALL) { spin(50); WORK(1); NEXT; }
  HANDLER(OP_SHORT_CALL) { spin(1); WORK(2); NEXT; }
  HANDLER(OP_NESTED) { vm->value = run(inner, vm->value, 0); NEXT; }
  HANDLER(OP_DIVIDE) { vm->value /= 7; KEEP(vm->value); NEXT; }
  HANDLER(OP_AGAIN) { vm->pc = --vm->rounds ? program : vm->pc; NEXT; }
  HANDLER(OP_HALT) { KEEP(vm->value); HALT; }
#if defined(GOTO) || defined(SWITCH)
  }
}
#else
// clang-format on
handler *const handlers[] = TABLE(do_);

uint32_t run(const uint8_t *pc, uint32_t value, uint32_t rounds) {
  machine vm = {pc, value, rounds};
#pragma GCC unroll 1
  while (handlers[*vm.pc++](&vm))
    ;
  return vm.value;
}
#endif

int main(void) {
  printf("%u\n", run(program, 1, 1000));
}
