// What clang's lowering of setjmp and longjmp calls.
#include <setjmp.h>

#if __clang_major__ >= 22 // older ones define the tag wherever it is used
__asm__(".globl __c_longjmp\n.tagtype __c_longjmp i32\n__c_longjmp:");
#endif

void __wasm_setjmp(jmp_buf buffer, unsigned call, void *activation) {
  *buffer = (struct __jump_buffer){.__activation = activation, .__call = call};
}

// Each function that has called setjmp catches every longjmp, and throws it on if this gives 0.
unsigned __wasm_setjmp_test(jmp_buf buffer, void *activation) {
  return buffer->__activation == activation ? buffer->__call : 0;
}

void __wasm_longjmp(jmp_buf buffer, int value) {
  enum { LONGJMP_TAG = 1 };
  buffer->__self = buffer; // here, since a program may have copied the buffer
  buffer->__value = value ? value : 1;
  __builtin_wasm_throw(LONGJMP_TAG, buffer);
}
