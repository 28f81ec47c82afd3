// SPDX-License-Identifier: MIT
/* The debugfs file wmi_send, and the two firmware commands behind it that have an effect here. */
#include <asm/unaligned.h>

#include "fake.h"

#define HEADER_BYTES 8
#define BF_TRIG 0x83a
#define SET_SELECTED_SECTOR 0x9a3
#define ALL_CIDS 0xff

/* The Sparrow layout: u32 type (0 is a sector sweep), u32 cid, u32 0, MAC. */
static void train(const u8 *payload, size_t size)
{
	if (!card.profile->trains_on_demand || size < 12 + ETH_ALEN || get_unaligned_le32(payload))
		return;
	if (card.linked && card.linked == ap_at(payload + 12)) {
		card.requested_sweeps++;
		sweep_hear(card.linked);
	}
}

/* u8 cid, u8 type, u16 sector. The AP always has CID 0. */
static void select_sector(const u8 *payload, size_t size)
{
	u16 sector;

	if (size < 4 || payload[1] != SECTOR_TX)
		return;
	sector = get_unaligned_le16(payload + 2);
	if (sector == NO_SECTOR ? payload[0] == 0 || payload[0] == ALL_CIDS : payload[0] == 0 && card.linked) {
		card.tx_sector_lock = sector;
		card.wmi_selections++;
	}
}

/* Anything as long as a header is reported as sent, whatever becomes of it. */
static ssize_t wmi_send_write(struct file *file, const char __user *from, size_t size, loff_t *position)
{
	u8 *command;
	u16 id;

	if (size < HEADER_BYTES)
		return -EINVAL;
	command = memdup_user(from, size);
	if (IS_ERR(command))
		return PTR_ERR(command);
	id = get_unaligned_le16(command + 2);
	mutex_lock(&card.lock);
	card.wmi_commands++;
	if (card.ready && id == BF_TRIG)
		train(command + HEADER_BYTES, size - HEADER_BYTES);
	if (card.ready && id == SET_SELECTED_SECTOR)
		select_sector(command + HEADER_BYTES, size - HEADER_BYTES);
	mutex_unlock(&card.lock);
	kfree(command);
	return size;
}

const struct file_operations wmi_send_fops = { .owner = THIS_MODULE, .write = wmi_send_write };
