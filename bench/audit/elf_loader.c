// Stands in for libelf. Linked in the usual way, it and its zlib would be a tenth of every short
// `vmlab run`.
#include <gelf.h>

#include "bench/base/stand_in.h"

#define FORWARD(...) STAND_IN("libelf.so.1", "libelf, which reads machine code", __VA_ARGS__)

// clang-format off
FORWARD(unsigned, elf_version, (unsigned version), version)
FORWARD(Elf *, elf_memory, (char *image, size_t size), image, size)
FORWARD(Elf *, elf_begin, (int fildes, Elf_Cmd cmd, Elf *ref), fildes, cmd, ref)
FORWARD(Elf_Cmd, elf_next, (Elf *elf), elf)
FORWARD(int, elf_end, (Elf *elf), elf)
FORWARD(Elf_Kind, elf_kind, (Elf *elf), elf)
FORWARD(Elf_Arhdr *, elf_getarhdr, (Elf *elf), elf)
FORWARD(char *, elf_rawfile, (Elf *elf, size_t *nbytes), elf, nbytes)
FORWARD(Elf_Scn *, elf_getscn, (Elf *elf, size_t index), elf, index)
FORWARD(Elf_Scn *, elf_nextscn, (Elf *elf, Elf_Scn *scn), elf, scn)
FORWARD(Elf_Data *, elf_getdata, (Elf_Scn *scn, Elf_Data *data), scn, data)
FORWARD(int, elf_getshdrstrndx, (Elf *elf, size_t *dst), elf, dst)
FORWARD(char *, elf_strptr, (Elf *elf, size_t index, size_t offset), elf, index, offset)
FORWARD(Elf64_Ehdr *, elf64_getehdr, (Elf *elf), elf)
FORWARD(GElf_Ehdr *, gelf_getehdr, (Elf *elf, GElf_Ehdr *dest), elf, dest)
FORWARD(GElf_Phdr *, gelf_getphdr, (Elf *elf, int ndx, GElf_Phdr *dst), elf, ndx, dst)
FORWARD(GElf_Shdr *, gelf_getshdr, (Elf_Scn *scn, GElf_Shdr *dst), scn, dst)
FORWARD(GElf_Rela *, gelf_getrela, (Elf_Data *data, int ndx, GElf_Rela *dst), data, ndx, dst)
FORWARD(GElf_Sym *, gelf_getsym, (Elf_Data *data, int ndx, GElf_Sym *dst), data, ndx, dst)
