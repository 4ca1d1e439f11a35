/*
 * Attaches the policy's hook at the end of system calls when the policy asks for it, and detaches it 10 s after the
 * last request. bpf/kernel_runs.h explains the hook. This has a thread of its own, because the task that is to be
 * stopped runs on, out of order or over its quota, until the hook is there.
 */
#ifndef ASSAY_CALL_HOOK_H
#define ASSAY_CALL_HOOK_H

struct bpf_object;
struct call_hook;

/* NULL, with errno set, if it cannot start. */
struct call_hook *call_hook_open(const struct bpf_object *policy);
void call_hook_close(struct call_hook *hook);

#endif
