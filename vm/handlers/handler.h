// The vocabulary of handlers: the machine's registers, and the steps that every model shares.
//
// A model's model.h comes first. It defines OPCODE_LIST and FORMAT_LIST, the files that list its
// opcodes and their operands, and MODEL_REGISTERS. The engine defines DECODING_REGISTERS and
// ENGINE_SYMBOL_PREFIX, which models use only through this file.
#ifndef VM_HANDLERS_HANDLER_H
#define VM_HANDLERS_HANDLER_H

#include "vm/base/patched.h"
#include "vm/code/opcode_enum.h"
#include "vm/handlers/access.h"
#include "vm/handlers/vectors.h"
#include "vm/module/instruction.h"
#include "vm/runtime/execution.h"

#include <string.h>

// Each of these stays in a machine register from one handler to the next.
#define VM_REGISTERS(X)   \
  X(const uint8_t *, pc)  \
  X(vmlab_value *, frame) \
  X(uint8_t *, memory)    \
  DECODING_REGISTERS(X)   \
  MODEL_REGISTERS(X)

#define REGISTER_FIELD(type, name) type name;
struct vm {
  struct execution *execution;
  VM_REGISTERS(REGISTER_FIELD)
};

// What the loop does after a handler. `pc` is already past the instruction when a handler starts.
enum step {
  STEP_NEXT,
  STEP_JUMP,  // a branch is taken; with its own dispatch site, the predictor can tell it apart
  STEP_LEAVE, // return to the runtime with `execution->request`
};

// ---- Operands: a struct for each format, which a handler gets as `op` ----

typedef uint64_t slot_operand, number_operand, literal_operand, address_operand, subopcode_operand;
typedef int64_t signed_operand;
typedef const uint8_t *callee_operand, *target_operand, *targets_operand;

#define OPERAND(role, bits, name, ...) role##_operand name;
#define FORMAT(name, operands) \
  struct format_##name {       \
    operands                   \
  };
#include FORMAT_LIST
#undef OPERAND
#undef FORMAT

#define OPCODE(name, format) typedef struct format_##format name##_operands;
#define FUSION(name, parts)
#include OPCODE_LIST
#undef OPCODE
#undef FUSION

#define HANDLER(name)                                                   \
  INLINE enum step handle_##name(struct vm *vm __attribute__((unused)), \
                                 name##_operands op __attribute__((unused)))

// A handler that only passes its operands to a function.
#define WRAPPER(name, call) \
  HANDLER(name) {           \
    return call;            \
  }

// Assembly text that gives the code after it to a handler, for perf and the audit. `suffix` is "_"
// and the opcode's name. The compiler may copy the statement.
#define HANDLER_LABEL(suffix) \
  ".type " ENGINE_SYMBOL_PREFIX suffix ".%=, @function\n" ENGINE_SYMBOL_PREFIX suffix ".%=:"

#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

// ---- The frame ----

#define SLOT_ACCESS(type)                                              \
  INLINE type read_##type(const struct vm *vm, uint64_t slot) {        \
    return vm->frame[slot].type;                                       \
  }                                                                    \
  INLINE void write_##type(struct vm *vm, uint64_t slot, type value) { \
    vm->frame[slot].type = value;                                      \
  }
NUMBER_TYPES(SLOT_ACCESS)
#undef SLOT_ACCESS

INLINE enum step assign(vmlab_value *variable, vmlab_value value) {
  *variable = value;
  return STEP_NEXT;
}

INLINE v128 read_v128(const struct vm *vm, uint64_t slot) {
  return read_vector(&vm->frame[slot]);
}

INLINE enum step assign_v128(vmlab_value *variable, v128 value) {
  write_vector(variable, value);
  return STEP_NEXT;
}

// The slot below an empty operand stack in memory, whose first item is then aligned for a vector.
INLINE vmlab_value *operand_stack_base(const struct vm *vm) {
  return (vmlab_value *)((uintptr_t)vm->execution->store->operand_stack | sizeof(vmlab_value));
}

// ---- Leaving the engine ----

INLINE enum step raise_trap(struct vm *vm, enum trap trap) {
  vm->execution->request.kind = REQUEST_TRAP;
  vm->execution->request.code = trap;
  return STEP_LEAVE;
}

// The same, for a handler that is short of registers. It clears the decoding's, which a trap does
// not need, so that the handler may use them and needs no stack frame.
#define CLEAR_REGISTER(type, name) vm->name = 0;
INLINE enum step raise_trap_freeing_registers(struct vm *vm, enum trap trap) {
  DECODING_REGISTERS(CLEAR_REGISTER)
  return raise_trap(vm, trap);
}

INLINE enum step halt(struct vm *vm) {
  vm->execution->request.kind = REQUEST_HALT;
  return STEP_LEAVE;
}

// Pauses if that leaves a debt.
INLINE enum step pay_fuel(struct vm *vm, uint64_t cost) {
  vm->execution->store->fuel -= (int64_t)cost;
  if (!UNLIKELY(vm->execution->store->fuel < 0))
    return STEP_NEXT;
  vm->execution->request.kind = REQUEST_FUEL;
  return STEP_LEAVE;
}

INLINE enum step request_service(struct vm *vm, uint64_t code, uint64_t first, uint64_t second,
                                 uint64_t callee_frame) {
  struct request *request = &vm->execution->request;
  request->kind = REQUEST_SERVICE;
  request->code = (uint32_t)code;
  request->first = (uint32_t)first;
  request->second = (uint32_t)second;
  request->values = vm->frame + callee_frame + FRAME_PARAMETERS;
  return STEP_LEAVE;
}

// ---- Jumps and calls ----

// In a fusion, only the last part may always jump.
INLINE enum step jump_to(struct vm *vm, const uint8_t *target) {
  vm->pc = target;
  return STEP_NEXT;
}

// The empty asm keeps this a branch. As a cmov it would hide its direction from the predictor.
INLINE enum step jump_if(struct vm *vm, bool condition, const uint8_t *target) {
  if (!condition)
    return STEP_NEXT;
  __asm__ volatile("");
  vm->pc = target;
  return STEP_JUMP;
}

// `table` is a count, that many targets and the default. Each target is relative to its own place.
// The range check is a branch, which the new `pc` need not wait for.
INLINE enum step jump_through(struct vm *vm, const uint8_t *table, i32 index) {
  uint32_t count;
  int32_t distance;
  memcpy(&count, table, sizeof count);
  if (UNLIKELY(index >= count)) {
    __asm__ volatile("");
    index = count;
  }
  const uint8_t *entry = table + (sizeof count * (1 + (size_t)index));
  READ_PATCHED(&distance, entry);
  __asm__("" : "+r"(entry)); // as in read_address
  return jump_to(vm, entry + distance);
}

INLINE enum step call_function(struct vm *vm, const uint8_t *entry, uint64_t callee_frame) {
  vmlab_value *frame = vm->frame + callee_frame;
  if (UNLIKELY(frame > vm->execution->frame_limit))
    return raise_trap(vm, TRAP_STACK_EXHAUSTED);
  frame[FRAME_RETURN_ADDRESS].reference = (void *)vm->pc;
  frame[FRAME_CALLER].reference = vm->frame;
  vm->frame = frame;
  vm->execution->position = entry;
  return jump_to(vm, entry);
}

INLINE enum step call_with_zero(struct vm *vm, const uint8_t *entry, uint64_t callee_frame) {
  enum step step = call_function(vm, entry, callee_frame);
  if (step != STEP_LEAVE)
    vm->frame[FRAME_ZERO].i64 = 0;
  return step;
}

INLINE enum step return_to_caller(struct vm *vm) {
  const uint8_t *address = vm->frame[FRAME_RETURN_ADDRESS].reference;
  vm->frame = vm->frame[FRAME_CALLER].reference;
  vm->execution->position = address;
  return jump_to(vm, address);
}

// The runtime takes every case but the usual one: a function of this instance, of the right type.
INLINE const vmlab_function *element_of_table(const struct vm *vm, i32 element) {
  const struct table *table = vm->execution->table;
  return element < table->size ? table->elements[element] : NULL;
}

INLINE bool is_usual_callee(const struct vm *vm, const vmlab_function *callee, uint64_t type) {
  return callee && callee->instance == vm->execution->instance && callee->type == type;
}

INLINE enum step call_element(struct vm *vm, i32 element, uint64_t type, uint64_t callee_frame) {
  const vmlab_function *callee = element_of_table(vm, element);
  if (UNLIKELY(!is_usual_callee(vm, callee, type))) {
    vm->execution->request.element = element;
    return request_service(vm, WASM_CALL_INDIRECT, type, 0, callee_frame);
  }
  return call_with_zero(vm, callee->entry, callee_frame);
}

// The arguments have already replaced the parameters, and any frame fits where this one did.
INLINE enum step tail_call_function(struct vm *vm, const uint8_t *entry) {
  vm->execution->position = entry;
  return jump_to(vm, entry);
}

INLINE enum step tail_call_element(struct vm *vm, i32 element, uint64_t type) {
  const vmlab_function *callee = element_of_table(vm, element);
  if (UNLIKELY(!is_usual_callee(vm, callee, type)))
    return request_service(vm, WASM_RETURN_CALL_INDIRECT, type, 0, 0);
  return tail_call_function(vm, callee->entry);
}

#endif
