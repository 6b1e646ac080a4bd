// The readers of a module's sections. Each validates what it reads, apart from function bodies.
#ifndef VM_MODULE_SECTIONS_H
#define VM_MODULE_SECTIONS_H

#include "vm/module/module.h"

// sections_declarations.c
// Reads how many items follow, where `present` are there already.
uint32_t read_limited_count(struct reader *reader, size_t present, uint32_t limit,
                            const char *what);
void read_type_section(struct reader *reader, vmlab_module *module);
void read_import_section(struct reader *reader, vmlab_module *module);
void read_function_section(struct reader *reader, vmlab_module *module);
void read_table_section(struct reader *reader, vmlab_module *module);
void read_memory_section(struct reader *reader, vmlab_module *module);
void read_tag_section(struct reader *reader, vmlab_module *module);
void read_global_section(struct reader *reader, vmlab_module *module);
void read_export_section(struct reader *reader, vmlab_module *module);
void read_start_section(struct reader *reader, vmlab_module *module);

// sections_contents.c
void read_element_section(struct reader *reader, vmlab_module *module);
void read_data_count_section(struct reader *reader, vmlab_module *module);
void read_code_section(struct reader *reader, vmlab_module *module);
void read_data_section(struct reader *reader, vmlab_module *module);
void read_name_section(struct reader reader, vmlab_module *module);

#endif
