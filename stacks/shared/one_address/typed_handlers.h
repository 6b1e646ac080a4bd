// The shared handlers' logic for one type. handlers.h includes this once for each, with TYPE set.
// TYPED(take) is then take_i32, say, OF(as_value) is i32_as_value, and VALUE is i32_value.

typedef enum step (*TYPED(unary_finish))(struct vm *vm, VALUE operand);
typedef enum step (*TYPED(binary_finish))(struct vm *vm, VALUE lhs, VALUE rhs);

INLINE VALUE TYPED(local)(const struct vm *vm, uint64_t slot) {
  return OF(as_value)(TYPED(read)(vm, slot));
}

INLINE VALUE TYPED(constant)(uint64_t bits) {
  return OF(as_value)(OF(from_bits)(bits));
}

INLINE TYPE TYPED(take_scalar)(struct vm *vm) {
  return OF(as_scalar)(TYPED(take)(vm));
}

INLINE enum step TYPED(assign)(vmlab_value *variable, VALUE value) {
  variable->TYPE = OF(as_scalar)(value);
  return STEP_NEXT;
}

INLINE enum step TYPED(yield)(struct vm *vm, VALUE result) {
  TYPED(give)(vm, result);
  return STEP_NEXT;
}

// top = top ? if_true : if_false, where if_true is a local, or without `true_slot` parked
INLINE enum step TYPED(select)(struct vm *vm, const uint64_t *true_slot, VALUE if_false) {
  i32_value condition = take_i32(vm);
  VALUE if_true = true_slot ? TYPED(local)(vm, *true_slot) : TYPED(take_left)(vm);
  return TYPED(yield)(vm, ON_VALUES(OF(select))(condition, if_true, if_false));
}

// An operator comes as two functions: `check` says whether it traps, and `finish` computes and
// yields its result.
INLINE enum step TYPED(unary)(struct vm *vm, enum trap (*check)(TYPE), TYPED(unary_finish) finish) {
  VALUE operand = TYPED(take)(vm);
  enum trap trap = check(OF(as_scalar)(operand));
  return UNLIKELY(trap) ? raise_trap(vm, trap) : finish(vm, operand);
}

INLINE enum step TYPED(apply)(struct vm *vm, enum trap (*check)(TYPE, TYPE),
                              TYPED(binary_finish) finish, VALUE lhs, VALUE rhs) {
  enum trap trap = check(OF(as_scalar)(lhs), OF(as_scalar)(rhs));
  return UNLIKELY(trap) ? raise_trap(vm, trap) : finish(vm, lhs, rhs);
}

INLINE enum step TYPED(binary)(struct vm *vm, enum trap (*check)(TYPE, TYPE),
                               TYPED(binary_finish) finish, enum source source, uint64_t operand) {
  VALUE lhs = TYPED(take)(vm);
  VALUE rhs = lhs;
  if (source == FROM_PARKED)
    lhs = TYPED(take_left)(vm);
  else if (source == FROM_LOCAL_ON_LEFT)
    lhs = TYPED(local)(vm, operand);
  else
    rhs = source == FROM_LOCAL ? TYPED(local)(vm, operand) : TYPED(constant)(operand);
  return TYPED(apply)(vm, check, finish, lhs, rhs);
}

// A branch needs the flags, so this compares scalars.
INLINE enum step TYPED(jump_on_parked)(struct vm *vm, i32 (*compare)(TYPE, TYPE),
                                       const uint8_t *target) {
  TYPE rhs = TYPED(take_scalar)(vm);
  return jump_if(vm, compare(OF(as_scalar)(TYPED(take_left)(vm)), rhs), target);
}

// `operand` is the slot or the constant. On the left it is the address, and on the right the value.
INLINE enum step TYPED(store)(struct vm *vm, void (*store)(uint8_t *, i32, uint64_t, TYPE),
                              enum source source, uint64_t operand, uint64_t offset) {
  if (source == FROM_PARKED || source == FROM_LOCAL_ON_LEFT) {
    TYPE value = TYPED(take_scalar)(vm);
    store(vm->memory, source == FROM_PARKED ? take_address(vm) : read_i32(vm, operand), offset,
          value);
  } else {
    TYPE value = source == FROM_LOCAL ? TYPED(read)(vm, operand) : OF(from_bits)(operand);
    store(vm->memory, take_scalar_i32(vm), offset, value);
  }
  return STEP_NEXT;
}

#undef TYPE
