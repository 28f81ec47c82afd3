// SPDX-License-Identifier: MIT
/* The vendor commands that get and set the selected sector. */
#include <net/netlink.h>

#include "fake.h"

#define VENDOR_ID 0x001374
#define GET_SELECTED 141
#define SET_SELECTED 142
#define SECTOR_LIMIT 128

enum { ATTR_MAC = 6, ATTR_PAD = 13, ATTR_TSF = 29, ATTR_INDEX, ATTR_TYPE, ATTR_LAST = 34 };

/* The driver gives the MAC a length and no type. */
static const struct nla_policy driver_policy[ATTR_LAST + 1] = {
	[ATTR_MAC] = { .len = ETH_ALEN },
	[ATTR_INDEX] = { .type = NLA_U16 },
	[ATTR_TYPE] = { .type = NLA_U8 },
};

static const struct nla_policy typed_policy[ATTR_LAST + 1] = {
	[ATTR_MAC] = NLA_POLICY_ETH_ADDR,
	[ATTR_INDEX] = { .type = NLA_U16 },
	[ATTR_TYPE] = { .type = NLA_U8 },
};

static int parse(struct nlattr **found, const void *data, int size)
{
	int error = nla_parse_deprecated(found, ATTR_LAST, data, size, driver_policy, NULL);

	if (error)
		return error;
	if (!found[ATTR_TYPE] || nla_get_u8(found[ATTR_TYPE]) > SECTOR_TX)
		return -EINVAL;
	return card.ready ? 0 : -EAGAIN;
}

static int check_peer(const struct nlattr *mac)
{
	struct ap *ap = READ_ONCE(card.linked);

	if (!mac)
		return ap ? -EINVAL : 0;
	return ap && ap == ap_at(nla_data(mac)) ? 0 : -ENOENT;
}

static int get_selected(struct wiphy *wiphy, struct wireless_dev *wdev, const void *data, int size)
{
	struct nlattr *found[ATTR_LAST + 1];
	struct sk_buff *reply;
	int error = parse(found, data, size) ?: check_peer(found[ATTR_MAC]);
	bool locked;

	if (error)
		return error;
	locked = nla_get_u8(found[ATTR_TYPE]) == SECTOR_TX && card.tx_sector_lock != NO_SECTOR;
	reply = cfg80211_vendor_cmd_alloc_reply_skb(wiphy, 64);
	if (!reply)
		return -ENOMEM;
	nla_put_u64_64bit(reply, ATTR_TSF, ktime_to_us(ktime_get()), ATTR_PAD);
	nla_put_u16(reply, ATTR_INDEX, locked ? card.tx_sector_lock : TRAINED_SECTOR);
	return cfg80211_vendor_cmd_reply(reply);
}

static int set_selected(struct wiphy *wiphy, struct wireless_dev *wdev, const void *data, int size)
{
	struct nlattr *found[ATTR_LAST + 1];
	int error = parse(found, data, size);
	u16 sector;

	if (error)
		return error;
	if (!found[ATTR_INDEX])
		return -EINVAL;
	sector = nla_get_u16(found[ATTR_INDEX]);
	if (sector >= SECTOR_LIMIT && sector != NO_SECTOR)
		return -EINVAL;
	if (found[ATTR_MAC] && is_broadcast_ether_addr(nla_data(found[ATTR_MAC])))
		error = sector == NO_SECTOR ? 0 : -EINVAL;
	else
		error = check_peer(found[ATTR_MAC]);
	if (!error && nla_get_u8(found[ATTR_TYPE]) == SECTOR_TX) {
		card.tx_sector_lock = sector;
		card.vendor_selections++;
	}
	return error;
}

static struct wiphy_vendor_command commands[] = {
	{ .info = { VENDOR_ID, GET_SELECTED }, .doit = get_selected },
	{ .info = { VENDOR_ID, SET_SELECTED }, .doit = set_selected },
};

/* Only the declaration differs, so any refusal that comes with it is nl80211's own. */
void vendor_declare(struct wiphy *wiphy, bool working)
{
	for (int i = 0; i < ARRAY_SIZE(commands); i++) {
		commands[i].flags = WIPHY_VENDOR_CMD_NEED_WDEV | WIPHY_VENDOR_CMD_NEED_RUNNING;
		commands[i].policy = working ? typed_policy : driver_policy;
		commands[i].maxattr = working ? ATTR_LAST : 0;
	}
	wiphy->vendor_commands = commands;
	wiphy->n_vendor_commands = ARRAY_SIZE(commands);
}
