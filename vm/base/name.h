// Names in modules: any UTF-8 text, with a length.
#ifndef VM_BASE_NAME_H
#define VM_BASE_NAME_H

#include "vm/include/vmlab.h"

int name_compare(vmlab_name left, vmlab_name right);
bool name_is_utf8(vmlab_name name);

// A name made fit for a message or a listing: cut short, with control characters escaped.
struct printable {
  char text[96];
};
struct printable name_printable(vmlab_name name);

#endif
