// SPDX-License-Identifier: GPL-2.0
/*
 * Settings from firmware. A card's node has those that its channels share, and
 * a channel@N child for each channel that differs from the defaults. A modem's
 * node is itself its one channel.
 */

#include <linux/of.h>
#include <linux/property.h>
#include <linux/string.h>

#include "core/control/control.h"

#define HART_PROP_INITIAL_CURRENT "hart,initial-microamp"
#define HART_PROP_INITIAL_VOLTAGE "hart,initial-microvolt"

/* Return: the property that gives a setting in this node, or NULL. */
static const char *hart_fw_property(struct fwnode_handle *node, int id)
{
	const char *const names[] = {
		hart_setting_table[id].property,
		hart_setting_table[id].volts_property,
		id == HART_SET_RANGE ? "output-range-microvolt" : NULL,
		id == HART_SET_RANGE ? "hart,input-range-microamp" : NULL,
		id == HART_SET_RANGE ? "hart,input-range-microvolt" : NULL,
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (names[i] && fwnode_property_present(node, names[i]))
			return names[i];
	}
	return NULL;
}

/* Return: 1 if the property is there and is one number, 0 if it is absent, else an error. */
static int hart_fw_number(struct fwnode_handle *node, const char *property, s32 *value)
{
	u32 cell;

	if (!fwnode_property_present(node, property))
		return 0;
	if (fwnode_property_count_u32(node, property) != 1 ||
	    fwnode_property_read_u32(node, property, &cell))
		return -EINVAL;
	*value = (s32)cell;
	return 1;
}

static int hart_fw_word(struct fwnode_handle *node, int id, s32 *value, struct hart_refusal *why)
{
	const struct hart_setting_desc *desc = &hart_setting_table[id];
	const char *word;
	int index;

	if (fwnode_property_read_string(node, desc->property, &word))
		return hart_refuse(why, -EINVAL, id, "must be a string");
	index = match_string(desc->words, desc->max + 1, word);
	if (index < 0)
		return hart_refuse(why, -EINVAL, id, "\"%s\" is not one of its values", word);
	*value = index;
	return 0;
}

static int hart_fw_range(const struct hart_channel_model *model, struct fwnode_handle *node,
			 const char *property, s32 *value, struct hart_refusal *why)
{
	bool volts = strstr(property, "volt"), input = strstr(property, "input");
	u32 ends[2];

	if (input == (model->type == HART_TYPE_INPUT) &&
	    fwnode_property_count_u32(node, property) == ARRAY_SIZE(ends) &&
	    !fwnode_property_read_u32_array(node, property, ends, ARRAY_SIZE(ends))) {
		for (*value = 0; *value <= hart_setting_table[HART_SET_RANGE].max; (*value)++) {
			const struct hart_range_desc *range = &hart_ranges[*value];

			if (range->volts == volts && range->low == (s32)ends[0] &&
			    range->high == (s32)ends[1])
				return 0;
		}
	}
	return hart_refuse(why, -EINVAL, HART_SET_RANGE,
			   "must be the two ends of a range that the card has");
}

static int hart_fw_slot_codes(struct fwnode_handle *node, s32 *values, struct hart_refusal *why)
{
	const char *property = hart_setting_table[HART_SET_VARIABLE_COUNT].property;
	int count = fwnode_property_count_u32(node, property);

	if (count < 1 || count > HART_VARIABLE_CODES ||
	    fwnode_property_read_u32_array(node, property, (u32 *)&values[HART_SET_VARIABLE_CODE0],
					   count))
		return hart_refuse(why, -EINVAL, HART_SET_VARIABLE_COUNT, "must be 1 to %d numbers",
				   HART_VARIABLE_CODES);
	values[HART_SET_VARIABLE_COUNT] = count;
	return 0;
}

static int hart_fw_tags(struct fwnode_handle *node, s32 *values, struct hart_refusal *why)
{
	const char *property = hart_setting_table[HART_SET_TAGS].property;
	int count = fwnode_property_string_array_count(node, property);
	const char *texts[HART_TAGS_MAX];

	if (count < 1 || count > HART_TAGS_MAX ||
	    fwnode_property_read_string_array(node, property, texts, count) != count)
		return hart_refuse(why, -EINVAL, HART_SET_TAGS, "must be 1 to %d strings",
				   HART_TAGS_MAX);

	for (int i = 0; i < count; i++) {
		u64 tag = hart_tag_from_text((const u8 *)texts[i], strlen(texts[i]));

		if (!tag)
			return hart_refuse(why, -EINVAL, HART_SET_TAGS,
					   "\"%s\" is not 1 to %d characters of packed ASCII",
					   texts[i], HART_TAG_LENGTH);
		hart_settings_set_tag(values, i, tag);
	}
	return 0;
}

static int hart_fw_setting(const struct hart_channel_model *model, struct fwnode_handle *node,
			   int id, s32 *values, struct hart_refusal *why)
{
	const struct hart_setting_desc *desc = &hart_setting_table[id];
	const char *property = hart_fw_property(node, id);

	/* The range has a lower number, and so has been read. */
	if (desc->volts_property &&
	    hart_ranges[values[HART_SET_RANGE]].volts != (property == desc->volts_property))
		return hart_refuse(why, -EINVAL, id, "is not in the unit of the range");

	switch (desc->type) {
	case HART_PROP_FLAG:
	case HART_PROP_NOT_FLAG:
		/* "hart,output-enable = <0>" must not switch an output on. */
		if (is_of_node(node) && fwnode_property_count_u8(node, desc->property) > 0)
			return hart_refuse(why, -EINVAL, id, "is a flag, and takes no value");
		values[id] = desc->type == HART_PROP_FLAG;
		return 0;
	case HART_PROP_NUMBER:
		if (hart_fw_number(node, property, &values[id]) < 0)
			return hart_refuse(why, -EINVAL, id, "must be one number");
		return 0;
	case HART_PROP_ADDRESS:
		if (hart_fw_number(node, property, &values[id]) < 0 || values[id] < 0 ||
		    values[id] > HART_ADDRESS_MASK)
			return hart_refuse(why, -EINVAL, id, "must be one number, from 0 to %d",
					   HART_ADDRESS_MASK);
		values[id]++;
		return 0;
	case HART_PROP_WORD:
		return hart_fw_word(node, id, &values[id], why);
	default:
		if (id == HART_SET_RANGE)
			return hart_fw_range(model, node, property, &values[id], why);
		if (id == HART_SET_TAGS)
			return hart_fw_tags(node, values, why);
		return hart_fw_slot_codes(node, values, why);
	}
}

/* Whoever gives a value or a limit, and says no more, means it to be used. */
static void hart_fw_imply(struct fwnode_handle *node, struct hart_settings *settings)
{
	static const struct {
		u8 value, use;
	} pairs[] = {
		{ HART_SET_FAULT_VALUE, HART_SET_FAULT_MODE },
		{ HART_SET_IDLE_VALUE, HART_SET_IDLE_MODE },
		{ HART_SET_LOW_LIMIT, HART_SET_LOW_ALARM },
		{ HART_SET_HIGH_LIMIT, HART_SET_HIGH_ALARM },
	};

	static_assert(HART_SAFE_VALUE == 1);
	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		if (hart_fw_property(node, pairs[i].value) && !hart_fw_property(node, pairs[i].use))
			settings->value[pairs[i].use] = 1;
	}
}

/* Read the settings of channel @ch from @node, which is its own or, with @of_card, its card's. */
static int hart_fw_settings(const struct hart_channel *ch, struct fwnode_handle *node, bool of_card,
			    struct hart_settings *settings, struct hart_refusal *why)
{
	const struct hart_channel_model *model = ch->model;

	for (int id = 0; id < HART_SETTING_COUNT; id++) {
		const struct hart_model_setting *setting = hart_model_setting(model, id);
		int err;

		/* The codes come with their count. */
		if (id >= HART_SET_VARIABLE_CODE0 &&
		    id < HART_SET_VARIABLE_CODE0 + HART_VARIABLE_CODES)
			continue;
		if (!hart_fw_property(node, id))
			continue;
		if (!setting)
			return hart_refuse_missing(ch->card->model, id, why);
		if (of_card && !setting->share)
			return hart_refuse(why, -EINVAL, id, "belongs in the channel's node");
		if (!of_card && setting->share == HART_SHARE_CARD)
			return hart_refuse(why, -EINVAL, id,
					   "belongs in the slot's node, or the chip's");
		err = hart_fw_setting(model, node, id, settings->value, why);
		if (err)
			return err;
	}

	hart_fw_imply(node, settings);

	/* The card's node may give a range that needs something more in each channel's. */
	if (of_card && hart_format_of(model->formats, model->num_formats, settings))
		return 0;
	return hart_settings_check(ch->card->model, ch->index, settings, why);
}

static int hart_fw_fail(struct hart_card *card, struct fwnode_handle *node, int err,
			const char *property, const char *cause)
{
	return dev_err_probe(card->parent, err, "%pfwP: %s: %s\n", node, property, cause);
}

static int hart_fw_refused(struct hart_card *card, struct fwnode_handle *node, int err,
			   const struct hart_refusal *why)
{
	const char *name = why->field < 0 ? NULL : hart_fw_property(node, why->field);

	if (!name)
		name = hart_setting_name(why->field);
	return hart_fw_fail(card, node, err, name, why->cause);
}

/* Give an output the value that it starts at, if its node has this property. */
static int hart_fw_initial(struct hart_channel *ch, struct fwnode_handle *node,
			   const char *property, bool volts)
{
	s32 initial;
	int found = hart_fw_number(node, property, &initial);

	if (!found)
		return 0;
	if (ch->type == HART_TYPE_OUTPUT && hart_is_voltage(&ch->settings) != volts)
		return hart_fw_fail(ch->card, node, -EINVAL, property,
				    "is not in the unit of the range");
	if (found < 0 || ch->type != HART_TYPE_OUTPUT || initial < ch->scaling.low ||
	    initial > ch->scaling.high)
		return hart_fw_fail(ch->card, node, -EINVAL, property,
				    "must be one number inside an output's range");
	hart_channel_rescale(ch, initial);
	return 0;
}

static int hart_fw_channel(struct hart_channel *ch, struct fwnode_handle *node)
{
	struct hart_card *card = ch->card;
	struct hart_settings settings;
	struct hart_refusal why;
	const char *label = "";
	int err;

	if (fwnode_property_present(node, "label") &&
	    fwnode_property_read_string(node, "label", &label))
		return hart_fw_fail(card, node, -EINVAL, "label", "must be a string");

	settings = ch->settings;
	err = hart_label_check(label, &why);
	if (!err)
		err = hart_fw_settings(ch, node, false, &settings, &why);
	if (err)
		return hart_fw_refused(card, node, err, &why);
	hart_config_install(ch, &settings);
	strscpy(ch->label, label, sizeof(ch->label));

	err = hart_fw_initial(ch, node, HART_PROP_INITIAL_CURRENT, false);
	if (err)
		return err;
	return hart_fw_initial(ch, node, HART_PROP_INITIAL_VOLTAGE, true);
}

static int hart_fw_child(struct hart_card *card, struct fwnode_handle *node, unsigned long *seen)
{
	s32 index;

	if (hart_fw_number(node, "reg", &index) != 1 || (u32)index >= card->num_channels)
		return hart_fw_fail(card, node, -EINVAL, "reg", "not a channel of this card");
	if (__test_and_set_bit(index, seen))
		return hart_fw_fail(card, node, -EINVAL, "reg", "another node has this channel");
	return hart_fw_channel(&card->channels[index], node);
}

/* Every channel must have valid settings, and must agree with those that share its settings. */
static int hart_fw_check_card(struct hart_card *card, struct fwnode_handle *node)
{
	struct hart_refusal why;
	struct hart_channel *ch;

	hart_for_each_channel(ch, card) {
		const struct hart_channel_model *model = ch->model;
		int err = hart_settings_check(card->model, ch->index, &ch->settings, &why);

		for (unsigned int i = 0; i < model->num_settings && ch->index && !err; i++) {
			int id = model->settings[i].id;

			if (hart_channels_share(ch, ch - 1, &model->settings[i]) &&
			    hart_setting(ch, id) != hart_setting(ch - 1, id))
				err = hart_refuse(&why, -EINVAL, id,
						  "channels %u and %u share it, but differ",
						  ch->index - 1, ch->index);
		}
		if (err)
			return hart_fw_refused(card, node, err, &why);
	}
	return 0;
}

int hart_firmware_read(struct hart_card *card)
{
	struct fwnode_handle *child, *node = card->node;
	struct hart_refusal why;
	struct hart_channel *ch;
	unsigned long seen = 0;
	const char *model;
	int err;

	if (!node)
		return 0;
	if (card->num_channels == 1)
		return hart_fw_channel(card->channels, node);

	if (fwnode_property_present(node, "hart,model") &&
	    (fwnode_property_read_string(node, "hart,model", &model) ||
	     strcmp(model, card->model->name) != 0))
		return dev_err_probe(card->parent, -EINVAL, "%pfwP: hart,model: the card is a %s\n",
				     node, card->model->name);

	hart_for_each_channel(ch, card) {
		struct hart_settings settings = ch->settings;

		err = hart_fw_settings(ch, node, true, &settings, &why);
		if (err)
			return hart_fw_refused(card, node, err, &why);
		hart_config_install(ch, &settings);
	}

	fwnode_for_each_available_child_node(node, child) {
		err = hart_fw_child(card, child, &seen);
		if (err) {
			fwnode_handle_put(child);
			return err;
		}
	}
	return hart_fw_check_card(card, node);
}
