/* A QEMU plugin that counts the guest's instructions. Whenever the guest calls getppid, the count so far is
 * written to count.txt. Debian ships no header for the plugin interface, so its few names are declared here.
 */
#include <stdint.h>
#include <stdio.h>

enum { GETPPID = 173 }; /* on aarch64 */

int qemu_plugin_version = 1; /* QEMU 6 to 8 */
size_t qemu_plugin_tb_n_insns(const void *block);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t plugin, void (*callback)(uint64_t, void *));
void qemu_plugin_register_vcpu_tb_exec_cb(void *block, void (*callback)(unsigned, void *), int flags,
                                          void *data);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t plugin, void (*callback)(uint64_t, unsigned, int64_t));

static _Thread_local unsigned long long count;

static void on_run(unsigned cpu, void *length) { count += (uintptr_t)length; }

static void on_translation(uint64_t plugin, void *block)
{
    qemu_plugin_register_vcpu_tb_exec_cb(block, on_run, 0, (void *)qemu_plugin_tb_n_insns(block));
}

static void on_system_call(uint64_t plugin, unsigned cpu, int64_t number)
{
    FILE *file = number == GETPPID ? fopen("count.txt", "w") : NULL;
    if (!file) return;
    fprintf(file, "%llu\n", count);
    fclose(file);
}

int qemu_plugin_install(uint64_t plugin, const void *info, int argc, char **argv)
{
    qemu_plugin_register_vcpu_tb_trans_cb(plugin, on_translation);
    qemu_plugin_register_vcpu_syscall_cb(plugin, on_system_call);
    return 0;
}
