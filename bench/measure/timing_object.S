// Holds the shared object that the build names in TIMING_OBJECT. See timing_loader.c.
  .section .rodata
  .globl timing_object_start, timing_object_end
timing_object_start:
  .incbin TIMING_OBJECT
timing_object_end:
  .section .note.GNU-stack, "", @progbits
