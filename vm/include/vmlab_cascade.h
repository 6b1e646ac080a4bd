// Cascade programs, which the engines of the model `cascade` run. docs/cascade.md has the language.
//
//   text -> image -> module -> program -> instance
//
// From the module on, vmlab.h applies. A module exports "_start", whose four f32 parameters are the
// stack a from its top, and imports what vmlab_cascade_new defines.
#ifndef VMLAB_CASCADE_H
#define VMLAB_CASCADE_H

#include "vmlab_wasi.h"

#ifdef __cplusplus
extern "C" {
#endif

// Returns an image of `*image_size` bytes, to be released with free(). An error's message starts
// with the line and the column.
uint8_t *vmlab_cascade_assemble(const char *text, size_t length, size_t *image_size,
                                vmlab_error *error);

// Whether the bytes start as an image does.
bool vmlab_cascade_is_image(const void *bytes, size_t size);

// Copies and checks an image, which need not be trusted.
vmlab_module *vmlab_cascade_load(const void *image, size_t size, vmlab_error *error);

// That of its module: a Cascade program needs vmlab_cascade_new where others need WASI.
vmlab_language vmlab_program_language(const vmlab_program *program);

typedef struct vmlab_cascade vmlab_cascade;

// Defines the native functions in `store`. `output` takes what a program prints, and last, in one
// piece, the stacks that it ends with. Free the result after the store's last call.
vmlab_cascade *vmlab_cascade_new(vmlab_store *store, vmlab_output_sink output, void *output_data,
                                 vmlab_error *error);
void vmlab_cascade_free(vmlab_cascade *cascade);

#ifdef __cplusplus
}
#endif
#endif
