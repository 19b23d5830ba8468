/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The inside of the HART core. No back end includes this.
 *
 * Lock order: hart_card.job_lock, .config_lock, .lock, the alarm lock. Under the
 * last two, nothing touches user memory or waits for free memory: either may
 * last longer than a card's watchdog. So may a reader of low priority that is
 * preempted, and for that reason those two inherit priority.
 */
#ifndef HART_CORE_H
#define HART_CORE_H

#include <linux/cdev.h>
#include <linux/device.h>
#include <linux/kref.h>
#include <linux/mutex.h>
#include <linux/rtmutex.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "backend.h"
#include "queue.h"
#include "settings.h"

struct hart_monitor;
struct hart_scan;
struct hart_share;

#define HART_MINORS	   4096
#define HART_ALARM_COUNT   (HART_ALARM_CURRENT_MISMATCH + 1)
#define HART_COUNTER_COUNT (HART_COUNT_CARD_SAMPLES_LOST + 1)

struct hart_event {
	u64 sequence;
	u64 realtime;
	u64 boottime;
	s32 value;
};

/* Changed under the card's lock and the alarm lock; either is enough to read. */
struct hart_alarms {
	u64 active;
	struct hart_event raised[HART_ALARM_COUNT];
};

enum hart_presence {
	HART_DEVICE_NONE,
	HART_DEVICE_ONLINE,
	HART_DEVICE_UNSURE, /* not heard of since a search began */
	HART_DEVICE_LOST,
};

/* When an item arrived, and whether anything since has made it doubtful. */
struct hart_stamp {
	u64 time;
	bool fresh;
};

struct hart_device {
	enum hart_presence presence;
	struct hart_identity id;
	struct hart_variables values;
	struct hart_stamp id_stamp;
	struct hart_stamp status_stamp;
	struct hart_stamp var_stamp[HART_VARIABLES_MAX];
	u8 extended_status;
	struct hart_alarms alarms;
	u8 alarm_address[HART_ADDRESS_SIZE]; /* as the alarms are, for a dump */
};

enum hart_sample_state {
	HART_SAMPLE_AWAITED,
	HART_SAMPLE_GOOD,
	HART_SAMPLE_ERROR,
};

struct hart_input {
	enum hart_sample_state state; /* of hart_channel.raw */
	u64 failing_since;
	u64 differing_since;
	u64 ask_at;
	s32 floor;
	u64 latched;
	u64 causes; /* the alarms whose condition holds */
};

struct hart_channel {
	struct device dev; /* holds a reference to the card */
	struct cdev cdev;
	struct hart_card *card;
	unsigned int index;
	wait_queue_head_t wait; /* a request finished, a handle is free, or the card is gone */
	struct delayed_work timer;

	/* The card's lock guards the rest. */
	char label[HART_LABEL_SIZE]; /* changed under the alarm lock too */
	struct hart_settings settings;
	struct hart_settings staged; /* what the back end sees; differs during a change */
	struct hart_scaling scaling; /* of @staged */
	u32 generation; /* counts changes of the label and the settings */
	s32 raw;
	s32 readback;
	u32 card_status;
	bool rescaling; /* the staged settings change what a count means */
	s32 unstaged_raw;
	u64 output_deadline;
	u64 suspend_deadline;
	u64 timer_due;
	bool silent; /* the last search found nothing */
	u64 powered_at;
	struct hart_input input;
	struct hart_queue queue;
	struct hart_client own_client; /* for what the core asks by pass-through */
	unsigned int streak; /* pass-through requests since the scan had a turn */
	struct hart_share *share;
	struct hart_scan *scan; /* NULL unless the core scans */
	struct list_head monitors;
	u32 record_sequence;
	struct hart_device *devices;
	struct hart_alarms alarms;
	u64 counters[HART_COUNTER_COUNT];
};

/* A change of settings that the card has yet to judge. It lives on its caller's stack. */
struct hart_change {
	struct hart_refusal *why;
	bool switching_off; /* and nothing else */
	int result;
};

struct hart_card {
	struct kref ref;
	struct device *parent;
	struct iio_dev *iio;
	struct hart_info info;
	struct mutex job_lock; /* one job at a time; a reader's must not hold up a power-down */
	struct mutex config_lock; /* one change of settings at a time */
	wait_queue_head_t config_wait; /* a change or a job has ended, or a sample has come */

	struct rt_mutex lock; /* guards the rest, the channels, and the back end's state */
	const struct hart_model *model; /* NULL once unbound: the back end may be unloaded */
	void *priv;
	const struct hart_data_format *formats; /* the model's */
	unsigned int num_formats;
	struct hart_change *change;
	struct hart_job *job; /* on its caller's stack, until the card has done it */
	unsigned int job_id;
	int job_result;
	bool buffering;
	u64 scan_period;
	s64 pushed_at; /* the buffer's last time stamp */
	u8 miscalibrated; /* channels whose unsaved calibration was left half done */
	struct hart_calibrator {
		const void *file; /* NULL unless one is calibrating */
		struct hart_channel *ch;
		unsigned int next; /* the step that may come next */
	} calibrator;
	bool lost;
	u64 lost_at;
	u32 error;
	u64 counters[HART_COUNTER_COUNT];

	unsigned int num_channels;
	struct hart_channel channels[];
};

#define hart_for_each_channel(ch, card) \
	for (ch = (card)->channels; ch < (card)->channels + (card)->num_channels; ch++)

static inline s32 hart_setting(const struct hart_channel *ch, enum hart_setting id)
{
	return ch->settings.value[id];
}

#define hart_for_each_device(device, ch)                                                    \
	for (device = (ch)->devices; device < (ch)->devices + (ch)->card->info.max_devices; \
	     device++)

/* main.c */
extern dev_t hart_devt;
extern struct workqueue_struct *hart_workqueue;

/* card.c */
int hart_card_enter(struct hart_card *card);

/* channel.c */
void hart_channel_timer(struct work_struct *work);
void hart_channel_wake_at(struct hart_channel *ch, u64 when);
enum hart_state hart_channel_state(const struct hart_channel *ch);
void hart_channel_status(const struct hart_channel *ch, struct hart_status *status);
void hart_channel_extend_suspension(struct hart_channel *ch);
int hart_channel_suspend(struct hart_channel *ch, bool suspend);
int hart_channel_rescan(struct hart_channel *ch);
int hart_channel_unlatch(struct hart_channel *ch, u64 alarms);

/* request.c */
void hart_request_notify(struct hart_queue *q, const struct hart_request *req,
			 enum hart_queue_event event);
struct hart_request *hart_request_new(struct hart_channel *ch, const struct hart_transfer *xfer,
				      bool may_write);
int hart_request_submit(struct hart_channel *ch, struct hart_client *client,
			struct hart_request *req);
void hart_request_ask(struct hart_channel *ch, const struct hart_device *device, u8 command);

/* share.c */
struct hart_share *hart_share_new(unsigned int max_devices);
void hart_share_forget(struct hart_channel *ch);
void hart_share_keep(struct hart_channel *ch, const struct hart_frame *request,
		     const struct hart_frame *reply, u64 now);
void hart_share_serve(struct hart_channel *ch, u64 now);

/* scan.c */
struct hart_scan *hart_scan_new(unsigned int max_devices);
void hart_scan_restart(struct hart_channel *ch);
void hart_scan_configure(struct hart_channel *ch, const struct hart_settings *old);
size_t hart_scan_take(struct hart_channel *ch, u8 *frame, u64 now);
bool hart_scan_request(const struct hart_channel *ch, struct hart_frame *request);
void hart_scan_timer(struct hart_channel *ch, u64 now);

/* scan-reply.c */
void hart_scan_heard(struct hart_channel *ch, const struct hart_frame *frame, bool ours);
void hart_scan_end(struct hart_channel *ch, bool answered);
void hart_scan_fail(struct hart_channel *ch, enum hart_result reason);
void hart_scan_defer(struct hart_channel *ch, bool sent);

/* decode.c */
int hart_decode_identity(const struct hart_frame *reply, struct hart_identity *id);
void hart_decode_reply(struct hart_channel *ch, unsigned int index, const struct hart_frame *reply);
bool hart_reply_has_data(const struct hart_frame *reply);

/* monitor.c */
struct hart_monitor *hart_monitor_new(void);
void hart_monitor_attach(struct hart_channel *ch, struct hart_monitor *monitor);
void hart_monitor_free(struct hart_monitor *monitor);
bool hart_monitor_ready(struct hart_monitor *monitor);
bool hart_monitor_next(struct hart_monitor *monitor, struct hart_record *record);

/* input.c */
void hart_input_unlatch(struct hart_channel *ch, u64 alarms);
void hart_input_forget(struct hart_channel *ch);
int hart_input_read(struct hart_channel *ch);

/* scaling.c */
s32 hart_value_of(const struct hart_channel *ch, s32 raw);
s32 hart_count_of(const struct hart_channel *ch, s32 value);

/* job.c */
int hart_job_read_object(struct hart_channel *ch, struct hart_object *object);
int hart_job_calibrate(struct hart_channel *ch, const void *file,
		       const struct hart_calibration *step);
void hart_job_close(struct hart_card *card, const void *file);
void hart_calibration_end(struct hart_card *card);
void hart_job_fail(struct hart_card *card, int err);

/* cache.c */
struct hart_device *hart_cache_find(struct hart_channel *ch, const u8 *address);
void hart_cache_silent(struct hart_channel *ch, struct hart_device *device);
void hart_cache_extended_status(struct hart_channel *ch, struct hart_device *device, u8 status);
bool hart_cache_current(struct hart_channel *ch, s32 *ua);
void hart_cache_invalidate(struct hart_channel *ch);
void hart_cache_forget(struct hart_channel *ch);
void hart_cache_expect_silence(struct hart_channel *ch);
void hart_cache_powered(struct hart_channel *ch);
int hart_cache_identity(const struct hart_channel *ch, struct hart_identity *id);
int hart_cache_variables(const struct hart_channel *ch, struct hart_variables *values);

/* output.c */
s32 hart_output_value(const struct hart_channel *ch);
void hart_output_rescale(struct hart_channel *ch, s32 value);
int hart_output_write(struct hart_channel *ch, s32 raw);
void hart_output_arm(struct hart_channel *ch);
u64 hart_output_watchdog(struct hart_channel *ch, u64 now);

/* config.c */
void hart_config_install(struct hart_channel *ch, const struct hart_settings *settings);
int hart_config_lock(struct hart_card *card);
void hart_config_unlock(struct hart_card *card);
void hart_config_get(const struct hart_channel *ch, struct hart_config *config);
int hart_config_set(struct hart_channel *ch, struct hart_config *config);
int hart_config_set_one(struct hart_channel *ch, enum hart_setting id, s32 value, u32 flags);
bool hart_channels_share(const struct hart_channel *a, const struct hart_channel *b,
			 const struct hart_model_setting *setting);

/* firmware.c */
int hart_firmware_read(struct hart_card *card);

/* alarm.c */
int hart_alarm_init(void);
void hart_alarm_exit(void);
int hart_alarm_add_channel(struct hart_channel *ch);
void hart_alarm_remove_channel(struct hart_channel *ch);
void hart_alarm_set_label(struct hart_channel *ch, const char *label);
void hart_alarm_set(struct hart_channel *ch, struct hart_device *device, enum hart_alarm kind,
		    bool raised, s32 value);
void hart_alarm_notice(struct hart_channel *ch, struct hart_device *device, enum hart_alarm kind,
		       s32 value);
void hart_alarm_clear_all(struct hart_channel *ch, struct hart_device *device);

/* cdev.c */
extern const struct file_operations hart_fops;

/* sysfs.c */
extern struct class hart_class;
int hart_channel_show_label(struct hart_channel *ch, char *buf);

/* iio.c */
int devm_hart_iio_register(struct hart_card *card);

/* iio-input.c */
void hart_iio_event(struct hart_channel *ch, enum hart_alarm kind);

#endif /* HART_CORE_H */
