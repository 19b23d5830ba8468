// SPDX-License-Identifier: GPL-2.0
/* The ADC that measures a modem's loop, if the node names one. It feeds the analog alarms. */

#include <linux/device.h>
#include <linux/devm-helpers.h>
#include <linux/iio/consumer.h>
#include <linux/iio/iio.h>
#include <linux/iio/types.h>
#include <linux/math64.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/units.h>

#include "modem.h"

#define HART_ADC_INTERVAL (HZ / 10)

struct hart_adc {
	struct iio_channel *channel;
	u32 shunt; /* in micro-ohms, if the ADC measures a voltage */
	struct hart_modem *modem;
	struct delayed_work work;
};

/*
 * Have the modem unbound before its ADC is, and bound again after it. The kernel infers such a link
 * from the device tree, but gives it up if the ADC's driver is loaded late.
 */
static void hart_adc_depend_on(struct device *dev, struct iio_channel *channel)
{
	struct device *supplier = channel->indio_dev->dev.parent;

	if (supplier && supplier->driver)
		device_link_add(dev, supplier, DL_FLAG_AUTOPROBE_CONSUMER);
}

/* Return: the ADC that the device's node names, NULL if it names none, or an error pointer. */
struct hart_adc *devm_hart_adc_get(struct device *dev)
{
	enum iio_chan_type type;
	struct hart_adc *adc;
	int err;

	if (!device_property_present(dev, "io-channels"))
		return NULL;

	adc = devm_kzalloc(dev, sizeof(*adc), GFP_KERNEL);
	if (!adc)
		return ERR_PTR(-ENOMEM);

	adc->channel = devm_iio_channel_get(dev, NULL);
	err = PTR_ERR_OR_ZERO(adc->channel);
	if (!err)
		err = iio_get_channel_type(adc->channel, &type);
	if (err)
		return ERR_PTR(dev_err_probe(dev, err, "io-channels\n"));

	if (type == IIO_VOLTAGE)
		device_property_read_u32(dev, "shunt-resistor-micro-ohms", &adc->shunt);
	if (type != IIO_CURRENT && !adc->shunt)
		return ERR_PTR(dev_err_probe(
			dev, -EINVAL,
			"io-channels: must be a current, or a voltage with shunt-resistor-micro-ohms\n"));

	hart_adc_depend_on(dev, adc->channel);
	return adc;
}

/*
 * Read the channel in microamps or microvolts. iio_read_channel_processed_scale() would drop the
 * fraction of a processed value, so it is only the last resort.
 */
static int hart_adc_read(struct iio_channel *channel, s64 *micro)
{
	int val, val2, err;

	err = iio_read_channel_attribute(channel, &val, &val2, IIO_CHAN_INFO_PROCESSED);
	if (err == IIO_VAL_INT_PLUS_MICRO || err == IIO_VAL_INT_PLUS_NANO) {
		val2 /= (int)(err == IIO_VAL_INT_PLUS_MICRO ? MILLI : MICRO);
		*micro = (s64)val * (s64)MILLI + (val < 0 ? -abs(val2) : val2);
	} else if (err == IIO_VAL_FRACTIONAL && val2) {
		*micro = div_s64((s64)val * (s64)MILLI, val2);
	} else if (err == IIO_VAL_FRACTIONAL_LOG2) {
		*micro = (s64)val * (s64)MILLI >> (val2 & 63);
	} else {
		err = iio_read_channel_processed_scale(channel, &val, MILLI);
		*micro = err < 0 ? 0 : val;
	}
	return err;
}

static void hart_adc_work(struct work_struct *work)
{
	struct hart_adc *adc = container_of(work, struct hart_adc, work.work);
	struct hart_card *card = adc->modem->card;
	s64 value, ua;
	int err = hart_adc_read(adc->channel, &value);

	hart_card_lock(card);
	hart_card_set_error(card, err < 0 ? HART_CARD_ERROR_ADC : 0);
	if (err >= 0) {
		ua = adc->shunt ? div64_s64(value * (s64)MICRO, adc->shunt) : value;
		hart_channel_input(hart_card_channel(card, 0), clamp_t(s64, ua, -(s64)MICRO, MICRO),
				   0, hart_now());
	} else {
		hart_channel_no_sample(hart_card_channel(card, 0), 0);
	}
	hart_card_unlock(card);
	queue_delayed_work(system_freezable_wq, &adc->work, HART_ADC_INTERVAL);
}

int devm_hart_adc_start(struct hart_adc *adc, struct hart_modem *modem)
{
	int err = devm_delayed_work_autocancel(modem->dev, &adc->work, hart_adc_work);

	adc->modem = modem;
	if (!err)
		queue_delayed_work(system_freezable_wq, &adc->work, 0);
	return err;
}

MODULE_IMPORT_NS("IIO_CONSUMER");
