// SPDX-License-Identifier: MIT
/* Which firmware runs, and its life: start, what it does unasked, crash and recovery. */
#include "fake.h"

#define RECOVERY_MS 1500
#define HEARTBEAT_MS 300

static const struct profile profiles[] = {
	{ "4.1", "4.1.0.55", 0xf, LAYOUT_NONE },
	{ "4.1-patched", "4.1.0.55", 0x4f, LAYOUT_B },
	{ "5.2", "5.2.0.18", 0x5d1c7, LAYOUT_NONE, .trains_on_demand = true, .connects_during_scan = true },
	{ "5.2-patched", "5.2.0.18", 0x5d1c7, LAYOUT_C, .trains_on_demand = true, .connects_during_scan = true },
};

const struct profile *firmware_profile(const char *name)
{
	for (int i = 0; i < ARRAY_SIZE(profiles); i++)
		if (!strcmp(profiles[i].name, name))
			return &profiles[i];
	return NULL;
}

bool firmware_reports_rssi(void)
{
	return card.profile->capabilities & CAPABILITY_RSSI;
}

/* Firmware that cannot be asked to train is given a busy link, which retrains by itself. The other gets an idle
 * link, so that a fresh sweep proves that a request arrived.
 */
static void beat(struct work_struct *work)
{
	mutex_lock(&card.lock);
	if (card.linked && !ap_audible(card.linked))
		link_drop(WLAN_REASON_DISASSOC_DUE_TO_INACTIVITY, false);
	if (card.linked && !card.profile->trains_on_demand)
		sweep_hear(card.linked);
	if (card.ready)
		schedule_delayed_work(to_delayed_work(work), msecs_to_jiffies(HEARTBEAT_MS));
	mutex_unlock(&card.lock);
}
static DECLARE_DELAYED_WORK(heartbeat, beat);

void firmware_start(void)
{
	card.ready = true;
	card.recovery = RECOVERY_IDLE;
	schedule_delayed_work(&heartbeat, 0);
}

void firmware_stop(void)
{
	card.ready = false;
	card.recovery = RECOVERY_IDLE;
	card.tx_sector_lock = NO_SECTOR;
	scan_end(true);
	link_drop(WLAN_REASON_DEAUTH_LEAVING, false);
	sweep_clear();
}

static void finish_recovery(struct work_struct *work)
{
	mutex_lock(&card.lock);
	if (card.recovery == RECOVERY_RUNNING)
		firmware_start();
	mutex_unlock(&card.lock);
}
static DECLARE_DELAYED_WORK(recovered, finish_recovery);

void firmware_recover(void)
{
	card.recovery = RECOVERY_RUNNING;
	mod_delayed_work(system_wq, &recovered, msecs_to_jiffies(RECOVERY_MS));
}

void firmware_crash(void)
{
	if (!card.ready)
		return;
	firmware_stop();
	card.recovery = RECOVERY_PENDING;
	if (!card.manual_recovery)
		firmware_recover();
}

void firmware_cancel_work(void)
{
	cancel_delayed_work_sync(&recovered);
	cancel_delayed_work_sync(&heartbeat);
}
