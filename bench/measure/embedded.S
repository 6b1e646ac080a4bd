// Holds the file that the build names in FILE, between the symbols START and END.
  .section .rodata.embedded, "a"
  .globl START, END
  .balign 16
START:
  .incbin FILE
END:
  .section .note.GNU-stack, "", @progbits
