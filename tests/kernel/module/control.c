// SPDX-License-Identifier: MIT
/* /sys/kernel/debug/fake_wil6210, where tests cause faults and see what happened. It outlives the interface. */
#include "fake.h"

static int crash(void *unused, u64 value)
{
	mutex_lock(&card.lock);
	firmware_crash();
	mutex_unlock(&card.lock);
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(crash_fops, NULL, crash, "%llu\n");

static int kick(void *unused, u64 reason)
{
	mutex_lock(&card.lock);
	link_drop(reason, false);
	mutex_unlock(&card.lock);
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(kick_fops, NULL, kick, "%llu\n");

static int linked(void *unused, u64 *number)
{
	struct ap *ap = READ_ONCE(card.linked);

	*number = ap ? ap - aps + 1 : 0;
	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(linked_fops, linked, NULL, "%llu\n");

static void create_ap_folder(struct dentry *parent, int index)
{
	struct ap *ap = &aps[index];
	char name[] = { 'a', 'p', '1' + index, 0 };
	struct dentry *folder = debugfs_create_dir(name, parent);

	debugfs_create_atomic_t("rssi_dbm", 0644, folder, &ap->rssi_dbm);
	debugfs_create_u32("best_sector", 0644, folder, &ap->best_sector);
	debugfs_create_bool("dead", 0644, folder, &ap->dead);
	debugfs_create_bool("refuses", 0644, folder, &ap->refuses);

	debugfs_create_u32("attempts", 0444, folder, &ap->attempts);
	debugfs_create_u32("associations", 0444, folder, &ap->associations);
}

struct dentry *control_create(void)
{
	struct dentry *folder = debugfs_create_dir(KBUILD_MODNAME, NULL);

	for (int i = 0; i < AP_COUNT; i++)
		create_ap_folder(folder, i);
	debugfs_create_u32("latency_ms", 0644, folder, &card.latency_ms);
	debugfs_create_u32("scans_to_abort", 0644, folder, &card.scans_to_abort);
	debugfs_create_bool("no_scan_while_linked", 0644, folder, &card.no_scan_while_linked);
	debugfs_create_bool("manual_recovery", 0644, folder, &card.manual_recovery);
	debugfs_create_u32("dump_fault", 0644, folder, &card.dump_fault);
	debugfs_create_file_unsafe("crash", 0200, folder, NULL, &crash_fops);
	debugfs_create_file_unsafe("kick", 0200, folder, NULL, &kick_fops);

	debugfs_create_file_unsafe("linked", 0444, folder, NULL, &linked_fops);
	debugfs_create_u32("tx_sector_lock", 0444, folder, &card.tx_sector_lock);
	debugfs_create_u32("scans", 0444, folder, &card.scans);
	debugfs_create_u32("aborted_scans", 0444, folder, &card.aborted_scans);
	debugfs_create_u32("wmi_commands", 0444, folder, &card.wmi_commands);
	debugfs_create_u32("requested_sweeps", 0444, folder, &card.requested_sweeps);
	debugfs_create_u32("vendor_selections", 0444, folder, &card.vendor_selections);
	debugfs_create_u32("wmi_selections", 0444, folder, &card.wmi_selections);
	return folder;
}
