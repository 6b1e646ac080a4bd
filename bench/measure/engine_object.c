#include "bench/measure/engine_object.h"

#include <fnmatch.h>
#include <libelf.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "vm/include/vmlab_inspect.h"

// An archive of the timed engines' object files. The test programs go without.
extern const char engine_archive_start[] __attribute__((weak));
extern const char engine_archive_end[] __attribute__((weak));

// A private copy of the engine's member of the archive, or NULL.
static char *extract(const vmlab_engine *engine, size_t *size) {
  if (!engine_archive_start || elf_version(EV_CURRENT) == EV_NONE)
    return NULL;
  char *wanted = format_text("%s-%s-%s.o", vmlab_engine_model(engine), vmlab_engine_loop(engine),
                             vmlab_engine_decoding(engine));
  Elf *archive = elf_memory((char *)engine_archive_start,
                            (uintptr_t)engine_archive_end - (uintptr_t)engine_archive_start);
  char *copy = NULL;
  Elf_Cmd command = ELF_C_READ_MMAP;
  for (Elf *member; !copy && (member = elf_begin(-1, command, archive)); elf_end(member)) {
    if (strcmp(elf_getarhdr(member)->ar_name, wanted) == 0) {
      const char *bytes = elf_rawfile(member, size);
      copy = memcpy(allocate(*size, 1), bytes, *size);
    }
    command = elf_next(member);
  }
  elf_end(archive);
  free(wanted);
  return copy;
}

// Our own build made the file, so its headers are trusted.
typedef struct {
  const char *bytes;
  const Elf64_Shdr *sections;
  const Elf64_Sym *symbols;
  engine_object *object;
} object_reader;

static void read_pieces(object_reader *reader) {
  engine_object *object = reader->object;
  object->pieces = allocate(object->piece_count, sizeof *object->pieces);
  const char *names =
      reader->bytes + reader->sections[((const Elf64_Ehdr *)reader->bytes)->e_shstrndx].sh_offset;
  for (size_t i = 0; i < object->piece_count; i++) {
    const Elf64_Shdr *section = &reader->sections[i];
    if (section->sh_type == SHT_PROGBITS && (section->sh_flags & SHF_ALLOC) &&
        strcmp(names + section->sh_name, ".eh_frame") != 0)
      object->pieces[i] =
          (object_piece){(const uint8_t *)reader->bytes + section->sh_offset, section->sh_size,
                         section->sh_addralign ? section->sh_addralign : 1,
                         .is_code = section->sh_flags & SHF_EXECINSTR};
  }
}

// The dispatch ends with the first jump through a register, whose bytes are FF and E0 to E7.
static void mark_dispatch(object_piece *piece, size_t start) {
  size_t at = start;
  while (at + 2 < piece->size && !(piece->bytes[at] == 0xFF && piece->bytes[at + 1] >> 3 == 0x1C))
    at++;
  piece->dispatch_start = start;
  piece->dispatch_end = at + 2;
}

static int by_position(const void *left, const void *right) {
  const object_symbol *one = left;
  const object_symbol *other = right;
  if (one->piece != other->piece)
    return one->piece < other->piece ? -1 : 1;
  return (one->offset > other->offset) - (one->offset < other->offset);
}

static void read_symbols(object_reader *reader, const Elf64_Shdr *table) {
  engine_object *object = reader->object;
  size_t count = table->sh_size / sizeof(Elf64_Sym);
  reader->symbols = (const Elf64_Sym *)(reader->bytes + table->sh_offset);
  object->functions = allocate(count, sizeof *object->functions);
  for (const Elf64_Sym *entry = reader->symbols; entry < reader->symbols + count; entry++) {
    object_symbol symbol = {reader->bytes + reader->sections[table->sh_link].sh_offset +
                                entry->st_name,
                            entry->st_shndx, entry->st_value, entry->st_size};
    if (entry->st_shndx == SHN_UNDEF || entry->st_shndx >= object->piece_count)
      continue;
    if (ELF64_ST_TYPE(entry->st_info) == STT_FUNC)
      object->functions[object->function_count++] = symbol;
    else if (ELF64_ST_BIND(entry->st_info) == STB_GLOBAL)
      object->descriptor = symbol;
    if (fnmatch("*_dispatch.*", symbol.name, 0) == 0)
      mark_dispatch(&object->pieces[symbol.piece], symbol.offset);
  }
  qsort(object->functions, object->function_count, sizeof *object->functions, by_position);
}

// The descriptor points out of the object, to the model and the decoding. A copy needs neither.
static bool read_references(object_reader *reader, const Elf64_Shdr *table) {
  engine_object *object = reader->object;
  size_t count = object->pieces[table->sh_info].size ? table->sh_size / sizeof(Elf64_Rela) : 0;
  const Elf64_Rela *entries = (const Elf64_Rela *)(reader->bytes + table->sh_offset);
  object->references =
      reallocate(object->references, object->reference_count + count, sizeof *object->references);
  for (const Elf64_Rela *entry = entries; entry < entries + count; entry++) {
    const Elf64_Sym *target = &reader->symbols[ELF64_R_SYM(entry->r_info)];
    uint64_t kind = ELF64_R_TYPE(entry->r_info);
    bool is_relative = kind == R_X86_64_PC32 || kind == R_X86_64_PLT32;
    bool is_within =
        target->st_shndx < object->piece_count && object->pieces[target->st_shndx].size;
    if (!is_within && !object->pieces[table->sh_info].is_code)
      continue;
    if (!is_within || (!is_relative && kind != R_X86_64_64))
      return false;
    object->references[object->reference_count++] =
        (object_reference){table->sh_info, (uint32_t)entry->r_offset, target->st_shndx,
                           (int64_t)target->st_value + entry->r_addend, is_relative};
  }
  return true;
}

static bool read_object(const char *bytes, engine_object *object) {
  const Elf64_Ehdr *header = (const Elf64_Ehdr *)bytes;
  object_reader reader = {bytes, (const Elf64_Shdr *)(bytes + header->e_shoff), .object = object};
  object->piece_count = header->e_shnum;
  read_pieces(&reader);
  for (size_t i = 0; i < object->piece_count; i++)
    if (reader.sections[i].sh_type == SHT_SYMTAB)
      read_symbols(&reader, &reader.sections[i]);
  for (size_t i = 0; reader.symbols && i < object->piece_count; i++)
    if (reader.sections[i].sh_type == SHT_RELA && !read_references(&reader, &reader.sections[i]))
      return false;
  return object->descriptor.name != NULL;
}

typedef struct known_object {
  const vmlab_engine *engine;
  char *bytes;
  engine_object object;
  bool is_movable;
  struct known_object *next;
} known_object;

const engine_object *engine_object_of(const vmlab_engine *engine) {
  static known_object *all;
  known_object *known = all;
  while (known && known->engine != engine)
    known = known->next;
  if (!known) {
    size_t size = 0;
    known = allocate(1, sizeof *known);
    *known = (known_object){engine, extract(engine, &size), .next = all};
    known->is_movable = known->bytes && read_object(known->bytes, &known->object);
    all = known;
  }
  return known->is_movable ? &known->object : NULL;
}
