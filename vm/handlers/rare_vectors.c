// The rare vector operators, in the one copy that all engines share. Like them it needs AVX2.
#include "vm/handlers/rare_vectors.h"
#include "vm/runtime/runtime.h"

INLINE void v128_out(vmlab_value *values, v128 result) {
  write_vector(values, result);
}

INLINE void i32_out(vmlab_value *values, i32 result) {
  values->i64 = result;
}

#define CASE(code, out, call) \
  case code:                  \
    out##_out(values, call);  \
    break;
#define BINARY(name, code) CASE(code, v128, wasm_##name(first, read_vector(values + VECTOR_SLOTS)))
#define SHIFT(name, code) CASE(code, v128, wasm_##name(first, values[VECTOR_SLOTS].i32))
#define UNARY(name, code, in, out) CASE(code, out, wasm_##name(first))

void run_vector_operator(unsigned code, vmlab_value *values) {
  v128 first = read_vector(values);
  switch (code) {
    VECTOR_RARE_BINARY(BINARY)
    VECTOR_RARE_SHIFTS(SHIFT)
    VECTOR_RARE_UNARY(UNARY)
  default:
    __builtin_unreachable();
  }
}
