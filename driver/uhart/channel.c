// SPDX-License-Identifier: GPL-2.0
/* A served channel as a card of the core: its model, and its making and removal. */

#include <linux/device.h>
#include <linux/err.h>
#include <linux/string.h>

#include "uhart.h"

#define UHART_DEVICES_MAX 32

#define LOWER_CASE	  "abcdefghijklmnopqrstuvwxyz"
#define LETTERS		  LOWER_CASE "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS		  "0123456789"

static void uhart_configure(void *priv)
{
	struct uhart_channel *uc = priv;

	hart_card_configured(uc->card, 0, NULL);
}

static void uhart_kick(void *priv, unsigned int channel)
{
	uhart_queue_add(priv);
}

static const struct hart_ops uhart_ops = {
	.configure = uhart_configure,
	.kick = uhart_kick,
};

static const struct hart_model_setting uhart_settings[] = {
	HART_POLL_SETTINGS_WITH_PERIOD(UHART_REST_MS),
	{ HART_SET_LAST_POLL_ADDRESS, HART_DEFAULT(0) },
	{ HART_SET_RETRIES, HART_DEFAULT(0) },
	{ HART_SET_BUSY_RETRIES },
	{ HART_SET_REPLY_TIMEOUT },
	{ HART_SET_HANDLE_TIMEOUT },
};

static const struct hart_channel_model uhart_channel_model = {
	.caps = HART_CAP_SERVED | HART_CAP_SHORT_FRAME | HART_CAP_EXPANSION | HART_CAP_SUSPEND |
		HART_CAP_RESCAN,
	.settings = uhart_settings,
	.num_settings = ARRAY_SIZE(uhart_settings),
};

static const struct hart_model uhart_model = {
	.ops = &uhart_ops,
	HART_CHANNELS(1, &uhart_channel_model),
	.max_request = HART_FRAME_MAX,
	.max_reply = HART_FRAME_MAX,
	.stale_ms = HART_POLL_STALE_MS,
	.polled_by_core = true,
	.probe_rest_ms = UHART_REST_MS,
};

void uhart_server_init(struct uhart_server *server)
{
	mutex_init(&server->lock);
	INIT_LIST_HEAD(&server->channels);
	uhart_queue_init(&server->queue);
}

/* Give the program the @cause of a refusal that is about no setting. Return: @err. */
int uhart_create_refuse(struct uhart_create *create, int err, const char *cause)
{
	struct hart_config *config = &create->attach.config;

	config->error_field = HART_CONFIG_FIELD_NONE;
	strscpy_pad(config->error, cause, sizeof(config->error));
	return err;
}

/* Is @name terminated within @size bytes, does it begin with a letter, and has it only @allowed? */
static bool uhart_name_is_valid(const char *name, size_t size, const char *allowed)
{
	return memchr(name, 0, size) && strspn(name, LETTERS) && !name[strspn(name, allowed)];
}

/* Programs would take such a port for the /dev/hartN of that number. */
static bool uhart_name_is_hart_number(const char *name)
{
	const char *digits = name + strlen("hart");

	return strstarts(name, "hart") && *digits && !digits[strspn(digits, DIGITS)];
}

/* Check all but the label and the settings. udev makes file names of the two names. */
int uhart_create_check(struct uhart_create *create)
{
	if (memchr_inv(create->reserved, 0, sizeof(create->reserved)) ||
	    memchr_inv(create->attach.reserved, 0, sizeof(create->attach.reserved)))
		return uhart_create_refuse(create, -EINVAL, "reserved: must be zero");
	if (!uhart_name_is_valid(create->model, sizeof(create->model), LOWER_CASE DIGITS "-"))
		return uhart_create_refuse(
			create, -EINVAL,
			"model: must be a lower-case letter, and up to 30 more, digits or \"-\"");
	if (!uhart_name_is_valid(create->port, sizeof(create->port), LETTERS DIGITS "-_.:+"))
		return uhart_create_refuse(
			create, -EINVAL,
			"port: must be a letter, and up to 62 more, digits or any of \"-_.:+\"");
	if (uhart_name_is_hart_number(create->port))
		return uhart_create_refuse(create, -EINVAL, "port: must not look like hartN");
	if (create->max_devices < 1 || create->max_devices > UHART_DEVICES_MAX)
		return uhart_create_refuse(create, -ERANGE, "max_devices: must be 1 to 32");
	return 0;
}

/* This runs after the card is unregistered, when no kick can put the channel back in the queue. */
static void uhart_channel_leave(void *data)
{
	struct uhart_channel *uc = data;

	uhart_queue_remove(uc);
	list_del(&uc->node);
	uc->server->num_channels--;
	uhart_queue_note_activity(&uc->server->queue);
}

static int devm_uhart_channel_join(struct uhart_channel *uc, struct uhart_server *server)
{
	uc->server = server;
	INIT_LIST_HEAD(&uc->waiting);
	list_add_tail(&uc->node, &server->channels);
	server->num_channels++;
	uhart_queue_note_activity(&server->queue);
	return devm_add_action_or_reset(uc->dev, uhart_channel_leave, uc);
}

/*
 * Make and register the channel that @create describes, which uhart_create_check() has passed. To
 * remove it, or after an error, release the resources of @dev under the server's lock.
 */
struct uhart_channel *devm_uhart_channel_create(struct device *dev, struct uhart_server *server,
						struct uhart_create *create)
{
	struct uhart_channel *uc;
	int err;

	if (server->num_channels == UHART_CHANNELS_MAX)
		return ERR_PTR(uhart_create_refuse(create, -ENOSPC,
						   "one file serves at most 512 channels"));

	uc = devm_kzalloc(dev, sizeof(*uc), GFP_KERNEL);
	if (!uc)
		return ERR_PTR(-ENOMEM);

	uc->dev = dev;
	strscpy(uc->model_name, create->model, sizeof(uc->model_name));
	uc->model = uhart_model;
	uc->model.name = uc->model_name;
	uc->model.max_devices = create->max_devices;
	uc->card = devm_hart_card_alloc(dev, &uc->model, uc);
	if (IS_ERR(uc->card))
		return ERR_CAST(uc->card);
	uc->ch = hart_card_channel(uc->card, 0);

	err = hart_channel_preset(uc->ch, &create->attach);
	if (!err)
		err = devm_uhart_channel_join(uc, server);
	if (!err)
		err = devm_hart_card_register(uc->card, create->port, HART_SLOT_NONE);
	if (err)
		return ERR_PTR(err);

	hart_card_lock(uc->card);
	hart_card_set_lost(uc->card, server->stalled);
	uhart_queue_add(uc);
	hart_card_unlock(uc->card);
	create->attach.minor = hart_channel_minor(uc->ch);
	return uc;
}

/* Return: the server's channel /dev/hart@minor, or NULL. */
struct uhart_channel *uhart_channel_find(struct uhart_server *server, u32 minor)
{
	struct uhart_channel *uc;

	list_for_each_entry(uc, &server->channels, node) {
		if (hart_channel_minor(uc->ch) == minor)
			return uc;
	}
	return NULL;
}
