#include "bench/audit/image.h"

#include <errno.h>
#include <gelf.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/base/allocate.h"
#include "bench/base/files.h"

void symbol_list_add(symbol_list *list, address_range range, const char *name) {
  if ((list->count & (list->count - 1)) == 0)
    list->items = reallocate(list->items, (list->count * 2) + 1, sizeof(code_symbol));
  list->items[list->count++] = (code_symbol){range, name};
}

const uint8_t *image_code(const code_image *image, address_range range) {
  for (size_t i = 0; i < image->region_count; i++) {
    const code_region *region = &image->regions[i];
    if (range_holds(region->range, range.start) && range.end >= range.start &&
        range.end <= region->range.end)
      return region->bytes + (range.start - region->range.start);
  }
  return NULL;
}

size_t image_function_at(const code_image *image, uint64_t address) {
  for (size_t first = 0, past = image->functions.count; first < past;) {
    size_t middle = (first + past) / 2;
    if (range_holds(image->functions.items[middle].range, address))
      return middle;
    if (image->functions.items[middle].range.start < address)
      first = middle + 1;
    else
      past = middle;
  }
  return image->functions.count;
}

char *image_data(const code_image *image, uint64_t address, size_t *size) {
  GElf_Phdr segment;
  *size = 0;
  for (int i = 0; gelf_getphdr(image->elf, i, &segment); i++) {
    uint64_t skipped = address - segment.p_vaddr;
    if (segment.p_type != PT_LOAD || skipped >= segment.p_filesz ||
        segment.p_offset > image->size || segment.p_filesz > image->size - segment.p_offset)
      continue;
    *size = segment.p_filesz - skipped;
    return image->contents + segment.p_offset + skipped;
  }
  return NULL;
}

void image_relocate(code_image *image) {
  GElf_Shdr header;
  for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
    if (!gelf_getshdr(section, &header) || header.sh_type != SHT_RELA ||
        !(header.sh_flags & SHF_ALLOC))
      continue;
    Elf_Data *entries = elf_getdata(section, NULL);
    Elf_Data *symbols = elf_getdata(elf_getscn(image->elf, header.sh_link), NULL);
    GElf_Rela entry;
    for (int i = 0; entries && gelf_getrela(entries, i, &entry); i++) {
      GElf_Sym symbol = {0};
      bool is_pointer = GELF_R_TYPE(entry.r_info) == R_X86_64_RELATIVE ||
                        (GELF_R_TYPE(entry.r_info) == R_X86_64_64 &&
                         gelf_getsym(symbols, (int)GELF_R_SYM(entry.r_info), &symbol));
      uint64_t value = symbol.st_value + (uint64_t)entry.r_addend;
      size_t room = 0;
      char *slot = is_pointer ? image_data(image, entry.r_offset, &room) : NULL;
      if (slot && room >= sizeof value)
        memcpy(slot, &value, sizeof value);
    }
  }
}

// GCC built the start files of clang's programs too.
const char *image_compiler(const code_image *image) {
  size_t names = 0;
  elf_getshdrstrndx(image->elf, &names);
  GElf_Shdr header;
  for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
    const char *name =
        gelf_getshdr(section, &header) ? elf_strptr(image->elf, names, header.sh_name) : NULL;
    Elf_Data *text = name && strcmp(name, ".comment") == 0 ? elf_getdata(section, NULL) : NULL;
    if (text && text->d_buf && memmem(text->d_buf, text->d_size, "clang", strlen("clang")))
      return "clang";
    if (text && text->d_buf && memmem(text->d_buf, text->d_size, "GCC", strlen("GCC")))
      return "gcc";
  }
  return NULL;
}

static void add_region(code_image *image, uint64_t address, uint64_t offset, uint64_t size) {
  if (offset > image->size || size > image->size - offset || address + size <= address)
    return;
  image->regions = reallocate(image->regions, image->region_count + 1, sizeof(code_region));
  image->regions[image->region_count++] =
      (code_region){{address, address + size}, (const uint8_t *)image->contents + offset};
}

// An object file's sections all start at 0, so their places in the file stand in for addresses.
static bool is_object_file(const code_image *image) {
  return elf64_getehdr(image->elf)->e_type == ET_REL;
}

static void read_regions(code_image *image) {
  size_t names = 0;
  elf_getshdrstrndx(image->elf, &names);
  GElf_Shdr header;
  for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
    if (!gelf_getshdr(section, &header) || header.sh_type != SHT_PROGBITS ||
        !(header.sh_flags & SHF_EXECINSTR))
      continue;
    const char *name = elf_strptr(image->elf, names, header.sh_name);
    if (!name || strncmp(name, ".plt", strlen(".plt")) != 0)
      add_region(image, is_object_file(image) ? header.sh_offset : header.sh_addr, header.sh_offset,
                 header.sh_size);
  }
  if (elf_nextscn(image->elf, NULL))
    return;
  GElf_Phdr segment; // the file was stripped even of its section headers
  for (int i = 0; gelf_getphdr(image->elf, i, &segment); i++)
    if (segment.p_type == PT_LOAD && (segment.p_flags & PF_X))
      add_region(image, segment.p_vaddr, segment.p_offset, segment.p_filesz);
}

static void read_symbol_table(code_image *image, Elf_Scn *table, size_t names) {
  Elf_Data *data = elf_getdata(table, NULL);
  GElf_Sym symbol;
  for (int i = 0; data && gelf_getsym(data, i, &symbol); i++) {
    GElf_Shdr home;
    if (!gelf_getshdr(elf_getscn(image->elf, symbol.st_shndx), &home) ||
        !(home.sh_flags & SHF_EXECINSTR))
      continue;
    uint64_t start = symbol.st_value + (is_object_file(image) ? home.sh_offset : 0);
    address_range range = {start, start + symbol.st_size};
    const char *name = elf_strptr(image->elf, names, symbol.st_name);
    if (name && *name && image_code(image, range))
      symbol_list_add(&image->symbols, range, name);
  }
}

static int by_name(const void *one, const void *other) {
  return strcmp(((const code_symbol *)one)->name, ((const code_symbol *)other)->name);
}

static void read_symbols(code_image *image) {
  image->stripped = true;
  GElf_Shdr header;
  for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
    if (!gelf_getshdr(section, &header))
      continue;
    if (header.sh_type == SHT_SYMTAB || header.sh_type == SHT_DYNSYM)
      read_symbol_table(image, section, header.sh_link);
    image->stripped &= header.sh_type != SHT_SYMTAB;
  }
  if (image->symbols.count)
    qsort(image->symbols.items, image->symbols.count, sizeof(code_symbol), by_name);
}

static int by_address_then_named(const void *left, const void *right) {
  const code_symbol *one = left;
  const code_symbol *other = right;
  if (one->range.start != other->range.start)
    return one->range.start < other->range.start ? -1 : 1;
  return one->name && other->name ? by_name(one, other) : !one->name - !other->name;
}

void symbol_list_sort(symbol_list *list) {
  if (list->count)
    qsort(list->items, list->count, sizeof(code_symbol), by_address_then_named);
}

// Code that nothing describes, as from an assembler, counts as a nameless function.
static void cover_region(code_image *image, address_range region, const symbol_list *known) {
  uint64_t covered = region.start;
  for (size_t i = 0; i < known->count; i++) {
    address_range range = known->items[i].range;
    if (range.start < covered || range.end > region.end || range.end <= range.start)
      continue;
    if (range.start > covered)
      symbol_list_add(&image->functions, (address_range){covered, range.start}, NULL);
    symbol_list_add(&image->functions, range, known->items[i].name);
    covered = range.end;
  }
  if (covered < region.end)
    symbol_list_add(&image->functions, (address_range){covered, region.end}, NULL);
}

static void find_functions(code_image *image) {
  symbol_list known = {0};
  for (size_t i = 0; i < image->symbols.count; i++)
    symbol_list_add(&known, image->symbols.items[i].range, image->symbols.items[i].name);
  if (!is_object_file(image))
    image_add_unwind_ranges(image, &known);
  symbol_list_sort(&known);
  for (size_t i = 0; i < image->region_count; i++)
    cover_region(image, image->regions[i].range, &known);
  symbol_list_sort(&image->functions);
  free(known.items);
}

static const char *read_image(code_image *image) {
  if (image->size == 0)
    return "the file is empty";
  if (strncmp(image->contents, "#!", 2) == 0)
    return "this is a script; audit the program that it starts";
  elf_version(EV_CURRENT);
  image->elf = elf_memory(image->contents, image->size);
  if (elf_kind(image->elf) == ELF_K_AR)
    return "this is an archive; audit one of its object files";
  if (strncmp(image->contents, ELFMAG, SELFMAG) != 0)
    return "this is not an ELF file";
  GElf_Ehdr header;
  if (!gelf_getehdr(image->elf, &header) || header.e_shoff > image->size)
    return "this ELF file is cut off or damaged";
  if (header.e_machine != EM_X86_64 || header.e_ident[EI_CLASS] != ELFCLASS64)
    return "this ELF file is not for x86-64";
  read_regions(image);
  if (image->region_count == 0)
    return "this ELF file holds no machine code";
  read_symbols(image);
  find_functions(image);
  return NULL;
}

bool image_open(const char *path, code_image *image, vmlab_error *error) {
  struct stat status = {0};
  stat(path, &status);
  *image = (code_image){.modified = status.st_mtim};
  image->contents = files_read(path, &image->size);
  const char *problem = image->contents ? read_image(image) : strerror(errno);
  if (problem) {
    vmlab_fail(error, VMLAB_MALFORMED, "%s: %s", path, problem);
    image_close(image);
  }
  return !problem;
}

void image_close(code_image *image) {
  elf_end(image->elf);
  free(image->contents);
  free(image->regions);
  free(image->symbols.items);
  free(image->functions.items);
  *image = (code_image){0};
}

symbol_list image_find(const code_image *image, const char *name) {
  code_symbol *symbols = image->symbols.items;
  size_t first = 0;
  for (size_t past = image->symbols.count; first < past;) {
    size_t middle = (first + past) / 2;
    if (strcmp(symbols[middle].name, name) < 0)
      first = middle + 1;
    else
      past = middle;
  }
  // A dot sorts before every character of an identifier, so the matches lie together.
  size_t length = strlen(name);
  size_t last = first;
  while (last < image->symbols.count && strncmp(symbols[last].name, name, length) == 0 &&
         (symbols[last].name[length] == '\0' || symbols[last].name[length] == '.'))
    last++;
  return (symbol_list){last > first ? &symbols[first] : NULL, last - first};
}
