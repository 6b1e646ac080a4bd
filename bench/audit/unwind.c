// Function boundaries from .eh_frame, which stripping leaves in place.
#include <dwarf.h>
#include <elfutils/libdw.h>
#include <gelf.h>
#include <stdlib.h>
#include <string.h>

#include "bench/audit/image.h"
#include "bench/base/stand_in.h"

typedef struct {
  Elf_Data data;
  uint64_t address;
} unwind_table;

static size_t encoded_size(uint8_t encoding) {
  return (encoding & 7) == DW_EH_PE_udata4 ? 4 : 8;
}

static uint64_t read_encoded(const uint8_t *bytes, uint8_t encoding) {
  uint64_t value = 0;
  memcpy(&value, bytes, encoded_size(encoding));
  return (encoding & 15) == DW_EH_PE_sdata4 ? (uint64_t)(int64_t)(int32_t)value : value;
}

static unwind_table loaded_at(const code_image *image, uint64_t address) {
  unwind_table table = {.address = address};
  table.data.d_buf = image_data(image, address, &table.data.d_size);
  return table;
}

static unwind_table find_table(const code_image *image) {
  size_t names = 0;
  elf_getshdrstrndx(image->elf, &names);
  GElf_Shdr header;
  for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
    const char *name =
        gelf_getshdr(section, &header) ? elf_strptr(image->elf, names, header.sh_name) : NULL;
    if (name && strcmp(name, ".eh_frame") == 0)
      return loaded_at(image, header.sh_addr);
  }
  // Without sections, .eh_frame_hdr points to the table: four bytes of encodings, then the pointer.
  GElf_Phdr segment;
  for (int i = 0; gelf_getphdr(image->elf, i, &segment); i++) {
    Elf_Data index = loaded_at(image, segment.p_vaddr).data;
    const uint8_t *bytes = index.d_buf;
    if (segment.p_type == PT_GNU_EH_FRAME && index.d_size >= 12 && (bytes[1] & DW_EH_PE_pcrel))
      return loaded_at(image, segment.p_vaddr + 4 + read_encoded(bytes + 4, bytes[1]));
  }
  return (unwind_table){0};
}

// Each letter after the 'z' of an augmentation has its data; that of 'R' says how addresses look.
static uint8_t address_encoding(const Dwarf_CIE *common) {
  size_t at = 0;
  for (const char *letter = common->augmentation; *letter && at < common->augmentation_data_size;
       letter++) {
    if (*letter == 'R')
      return common->augmentation_data[at];
    if (*letter == 'P')
      at += encoded_size(common->augmentation_data[at]);
    at += *letter == 'P' || *letter == 'L';
  }
  return DW_EH_PE_absptr;
}

void *libdw_function(const char *name) {
  return stand_in_find("libdw.so.1", "libdw, which reads unwind tables and source lines", name);
}

static bool read_entry(const code_image *image, unwind_table *table, Dwarf_Off offset,
                       Dwarf_Off *next, Dwarf_CFI_Entry *entry) {
  return offset < table->data.d_size &&
         LIBDW(dwarf_next_cfi)((const unsigned char *)image->contents, &table->data, true, offset,
                               next, entry) == 0;
}

void image_add_unwind_ranges(const code_image *image, symbol_list *functions) {
  unwind_table table = find_table(image);
  Dwarf_CFI_Entry entry;
  for (Dwarf_Off offset = 0; read_entry(image, &table, offset, &offset, &entry);) {
    Dwarf_CFI_Entry common;
    Dwarf_Off unused = 0;
    if (dwarf_cfi_cie_p(&entry) ||
        !read_entry(image, &table, entry.fde.CIE_pointer, &unused, &common) ||
        !dwarf_cfi_cie_p(&common))
      continue;
    uint8_t encoding = address_encoding(&common.cie);
    size_t size = encoded_size(encoding);
    if (entry.fde.end - entry.fde.start < (ptrdiff_t)(2 * size))
      continue;
    uint64_t start = read_encoded(entry.fde.start, encoding);
    if (encoding & DW_EH_PE_pcrel)
      start += table.address + (uint64_t)(entry.fde.start - (const uint8_t *)table.data.d_buf);
    uint64_t length = read_encoded(entry.fde.start + size, encoding);
    symbol_list_add(functions, (address_range){start, start + length}, NULL);
  }
}
