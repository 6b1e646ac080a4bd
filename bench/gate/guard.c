#include "bench/gate/guard.h"

#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "bench/base/allocate.h"

// Writing is here, since it takes a descriptor, and opening a file for it is not.
static const uint16_t harmless[] = {SYS_read,
                                    SYS_pread64,
                                    SYS_readv,
                                    SYS_preadv,
                                    SYS_write,
                                    SYS_pwrite64,
                                    SYS_writev,
                                    SYS_lseek,
                                    SYS_close,
                                    SYS_close_range,
                                    SYS_dup,
                                    SYS_dup2,
                                    SYS_dup3,
                                    SYS_pipe,
                                    SYS_pipe2,
                                    SYS_sendfile,
                                    SYS_copy_file_range,
                                    SYS_splice,
                                    SYS_fadvise64,
                                    SYS_ftruncate,
                                    SYS_memfd_create,
                                    SYS_eventfd2,
                                    SYS_socket,
                                    SYS_socketpair,
                                    SYS_getsockname,
                                    SYS_getpeername,
                                    SYS_getsockopt,
                                    SYS_stat,
                                    SYS_fstat,
                                    SYS_lstat,
                                    SYS_newfstatat,
                                    SYS_statx,
                                    SYS_statfs,
                                    SYS_fstatfs,
                                    SYS_access,
                                    SYS_faccessat,
                                    SYS_faccessat2,
                                    SYS_readlink,
                                    SYS_readlinkat,
                                    SYS_getdents64,
                                    SYS_getxattr,
                                    SYS_lgetxattr,
                                    SYS_fgetxattr,
                                    SYS_getcwd,
                                    SYS_chdir,
                                    SYS_fchdir,
                                    SYS_umask,
                                    SYS_brk,
                                    SYS_mmap,
                                    SYS_munmap,
                                    SYS_mremap,
                                    SYS_mprotect,
                                    SYS_madvise,
                                    SYS_mincore,
                                    SYS_membarrier,
                                    SYS_pkey_alloc,
                                    SYS_pkey_free,
                                    SYS_pkey_mprotect,
                                    SYS_get_mempolicy,
                                    SYS_rt_sigaction,
                                    SYS_rt_sigprocmask,
                                    SYS_rt_sigreturn,
                                    SYS_rt_sigsuspend,
                                    SYS_rt_sigtimedwait,
                                    SYS_sigaltstack,
                                    SYS_tgkill,
                                    SYS_restart_syscall,
                                    SYS_poll,
                                    SYS_ppoll,
                                    SYS_select,
                                    SYS_pselect6,
                                    SYS_epoll_create1,
                                    SYS_epoll_ctl,
                                    SYS_epoll_wait,
                                    SYS_epoll_pwait,
                                    SYS_futex,
                                    SYS_nanosleep,
                                    SYS_clock_nanosleep,
                                    SYS_sched_yield,
                                    SYS_execve,
                                    SYS_exit,
                                    SYS_exit_group,
                                    SYS_wait4,
                                    SYS_waitid,
                                    SYS_arch_prctl,
                                    SYS_prctl,
                                    SYS_set_tid_address,
                                    SYS_set_robust_list,
                                    SYS_rseq,
                                    SYS_getpid,
                                    SYS_getppid,
                                    SYS_gettid,
                                    SYS_getpgrp,
                                    SYS_getpgid,
                                    SYS_getsid,
                                    SYS_getuid,
                                    SYS_geteuid,
                                    SYS_getgid,
                                    SYS_getegid,
                                    SYS_getresuid,
                                    SYS_getresgid,
                                    SYS_getgroups,
                                    SYS_capget,
                                    SYS_getpriority,
                                    SYS_getrlimit,
                                    SYS_setrlimit,
                                    SYS_prlimit64,
                                    SYS_getrusage,
                                    SYS_times,
                                    SYS_uname,
                                    SYS_sysinfo,
                                    SYS_getrandom,
                                    SYS_getcpu,
                                    SYS_sched_getaffinity,
                                    SYS_sched_getparam,
                                    SYS_sched_getscheduler,
                                    SYS_time,
                                    SYS_gettimeofday,
                                    SYS_clock_gettime,
                                    SYS_clock_getres};

enum { OPENS_TO_WRITE = O_WRONLY | O_RDWR | O_CREAT | O_TRUNC };

// These are harmless if the bits `mask` of one argument are `value`.
static const struct {
  uint32_t call, argument, mask, value;
} harmless_uses[] = {
    {SYS_openat, 2, OPENS_TO_WRITE, 0}, {SYS_open, 1, OPENS_TO_WRITE, 0},
    {SYS_fcntl, 1, ~0U, F_GETFD},       {SYS_fcntl, 1, ~0U, F_SETFD},
    {SYS_fcntl, 1, ~0U, F_GETFL},       {SYS_fcntl, 1, ~0U, F_SETFL},
    {SYS_fcntl, 1, ~0U, F_DUPFD},       {SYS_fcntl, 1, ~0U, F_DUPFD_CLOEXEC},
    {SYS_ioctl, 1, ~0U, TCGETS},        {SYS_ioctl, 1, ~0U, TIOCGWINSZ},
    {SYS_ioctl, 1, ~0U, TIOCGPGRP},     {SYS_ioctl, 1, ~0U, FIOCLEX},
    {SYS_ioctl, 1, ~0U, FIONBIO},       {SYS_ioctl, 1, ~0U, FIONREAD},
};

typedef struct {
  struct sock_filter steps[(2 * COUNT_OF(harmless)) + (6 * COUNT_OF(harmless_uses)) + 5];
  unsigned short count;
} filter;

static void load(filter *rules, size_t offset) {
  rules->steps[rules->count++] = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset);
}

static void skip(filter *rules, uint32_t value, uint8_t if_equal, uint8_t otherwise) {
  rules->steps[rules->count++] =
      (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, if_equal, otherwise);
}

static void decide(filter *rules, uint32_t action) {
  rules->steps[rules->count++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, action);
}

static void write_rules(filter *rules) {
  load(rules, offsetof(struct seccomp_data, arch));
  skip(rules, AUDIT_ARCH_X86_64, 1, 0);
  decide(rules, SECCOMP_RET_USER_NOTIF);
  load(rules, offsetof(struct seccomp_data, nr));
  for (size_t i = 0; i < COUNT_OF(harmless); i++) {
    skip(rules, harmless[i], 0, 1);
    decide(rules, SECCOMP_RET_ALLOW);
  }
  for (size_t i = 0; i < COUNT_OF(harmless_uses); i++) {
    load(rules, offsetof(struct seccomp_data, nr));
    skip(rules, harmless_uses[i].call, 0, 4);
    load(rules,
         offsetof(struct seccomp_data, args) + (harmless_uses[i].argument * sizeof(uint64_t)));
    rules->steps[rules->count++] =
        (struct sock_filter)BPF_STMT(BPF_ALU | BPF_AND | BPF_K, harmless_uses[i].mask);
    skip(rules, harmless_uses[i].value, 0, 1);
    decide(rules, SECCOMP_RET_ALLOW);
  }
  decide(rules, SECCOMP_RET_USER_NOTIF);
}

guard guard_install(void) {
  filter rules = {0};
  write_rules(&rules);
  // Before Linux 5.16 a filter would also switch speculative stores off, and so slow the command.
  // The third flag is refused before 5.7, by when a held call can be let through.
  unsigned flags = SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW |
                   SECCOMP_FILTER_FLAG_TSYNC_ESRCH;
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  return (guard){.listener = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags,
                                          &(struct sock_fprog){rules.count, rules.steps})};
}

// Shells open these for writing as a matter of course.
static bool names_a_stream(pid_t caller, uint64_t address) {
  static const char *const streams[] = {"/dev/null", "/dev/tty", "/dev/stdout", "/dev/stderr"};
  char path[16] = "";
  struct iovec ours = {path, sizeof path - 1};
  process_vm_readv(caller, &ours, 1, &(struct iovec){(void *)address, ours.iov_len}, 1, 0);
  for (size_t i = 0; i < COUNT_OF(streams); i++)
    if (strcmp(path, streams[i]) == 0)
      return true;
  return false;
}

static const char *object_to(guard *watch, pid_t caller, const struct seccomp_data *call) {
  if (call->arch != AUDIT_ARCH_X86_64)
    return "is no x86-64 program";
  switch (call->nr) {
  case SYS_clone:
  case SYS_clone3:
  case SYS_fork:
  case SYS_vfork:
    watch->tasks.least += watch->leader && !(watch->was_stopped && watch->tasks.most > 0);
    watch->tasks.most += watch->leader != 0;
    watch->was_stopped = false;
    return NULL;
  case SYS_setpgid: // a slice ends with a signal to the group, which the first such call founds
    watch->leader = watch->leader ? watch->leader : caller;
    if (caller == watch->leader && call->args[0] == 0 && call->args[1] == 0)
      return NULL;
    return "starts a process group";
  case SYS_open:
  case SYS_openat:
    return names_a_stream(caller, call->args[call->nr == SYS_openat]) ? NULL : "writes a file";
  case SYS_flock:
  case SYS_fcntl:
    return "takes a lock";
  case SYS_bind:
  case SYS_connect:
    return "uses a socket";
  case SYS_alarm:
  case SYS_setitimer:
  case SYS_timer_create:
  case SYS_timerfd_create:
    return "sets a timer";
  default:
    return "makes a system call that may reach beyond it";
  }
}

const char *guard_answer(guard *watch) {
  struct seccomp_notif held = {0};
  if (ioctl(watch->listener, SECCOMP_IOCTL_NOTIF_RECV, &held) != 0)
    return NULL; // a signal took it back, and it will come again
  const char *objection = object_to(watch, (pid_t)held.pid, &held.data);
  struct seccomp_notif_resp answer = {.id = held.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  if (!objection)
    ioctl(watch->listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
  return objection;
}
