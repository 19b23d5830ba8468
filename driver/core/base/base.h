/* SPDX-License-Identifier: GPL-2.0 */
/*
 * base/: the card and channel structures, and what every later folder needs of them: the lock, the
 * clock and timer, minor numbers, counters, alarms, the event queue and the frame recorder.
 *
 * The locks are taken in this order: hart_file.fetch_lock or hart_card.job_lock,
 * hart_card.config_lock or hart_output.write_lock, hart_card.lock, and the alarm lock. The thread
 * that feeds a card's watchdog needs the last two. So those two pass their waiter's priority on,
 * and nothing under them touches user memory or waits for free memory.
 *
 * Unless its comment says otherwise, a function of the core needs the card's lock.
 */
#ifndef HART_BASE_H
#define HART_BASE_H

#include <linux/cdev.h>
#include <linux/device.h>
#include <linux/hrtimer.h>
#include <linux/kref.h>
#include <linux/mutex.h>
#include <linux/rtmutex.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "core/proto/proto.h"

struct hart_change;
struct hart_device;
struct hart_loop;
struct hart_recorder;
struct hart_reply_cache;
struct hart_sample_ops;

#define HART_MINORS	   4096
#define HART_ALARM_COUNT   (HART_ALARM_CURRENT_MISMATCH + 1)
#define HART_COUNTER_COUNT (HART_COUNT_CARD_SAMPLES_LOST + 1)

/* When an alarm was raised or cleared, and its value then. */
struct hart_occurrence {
	u64 sequence;
	u64 realtime;
	u64 boottime;
	s32 value;
};

/**
 * struct hart_alarms - the alarms of a channel, or of one field device
 * @active: a bit for each &enum hart_alarm that is raised
 * @raised: when each was
 * @device: the device's index, or -1 for the channel's own
 * @address: the device's long address, as it was at the last event
 *
 * These change under the card's lock and the alarm lock together, so either is enough to read them.
 */
struct hart_alarms {
	u64 active;
	struct hart_occurrence raised[HART_ALARM_COUNT];
	int device;
	u8 address[HART_ADDRESS_SIZE];
};

/**
 * struct hart_event - one alarm event, whole, so that it can outlive its channel
 * @occurrence: its number, time and value
 * @minor: the channel's minor number
 * @label: the channel's label
 * @device: as in &struct hart_alarms
 * @address: likewise
 * @kind: an &enum hart_alarm
 * @raised: whether it was raised, and not cleared
 */
struct hart_event {
	struct hart_occurrence occurrence;
	u32 minor;
	char label[HART_LABEL_SIZE];
	int device;
	u8 address[HART_ADDRESS_SIZE];
	u8 kind;
	bool raised;
};

enum hart_sample_state {
	HART_SAMPLE_AWAITED,
	HART_SAMPLE_GOOD,
	HART_SAMPLE_ERROR,
};

/**
 * struct hart_input - the state of an analog input
 * @state: whether &hart_channel.raw is a sample; on an output, whether &hart_output.measured is
 * @failing_since: since when the loop has carried a failure current; 0 if it does not
 * @differing_since: since when the device has reported another current; 0 if it does not
 * @floor: as in the &struct hart_data_format that is in use
 * @causes: the alarms whose condition holds now
 * @latched: the limit alarms that stay raised until a user releases them
 */
struct hart_input {
	enum hart_sample_state state;
	u64 failing_since;
	u64 differing_since;
	s32 floor;
	u64 causes;
	u64 latched;
};

/**
 * struct hart_output - the state of an analog output
 * @write_lock: one user's write at a time, because a write may wait for a bus that sleeps
 * @write_result: that write's result, or -EINPROGRESS while it waits
 * @write_raw: that write's count
 * @deadline: when the application watchdog trips; %HART_NEVER if it does not run
 * @raw_before_trip: what &hart_channel.raw was until that watchdog tripped
 * @off_unconfirmed: the settings have the output off, but the card may still be driving it
 * @measured: the current that the card last measured, in microamps
 */
struct hart_output {
	struct mutex write_lock;
	int write_result;
	s32 write_raw;
	u64 deadline;
	s32 raw_before_trip;
	bool off_unconfirmed;
	s32 measured;
};

/**
 * struct hart_channel - one current loop, with its analog side and its field devices
 * @dev: /dev/hartN; it holds a reference to the card
 * @cdev: likewise
 * @card: the card that it belongs to
 * @index: its number on that card
 * @model: what kind of channel it is; the memory is the back end's, and goes with it
 * @type: from @model, for use after that
 * @caps: likewise
 * @wait: woken when a request has ended, a handle is free, a frame is recorded or the card is gone
 * @timer: fires at @timer_due, and queues @timer_work
 * @timer_work: does whatever is due on this channel
 * @timer_due: %HART_NEVER if nothing is
 * @label: the user's name for it; it changes under the alarm lock too
 * @label_given: as in &struct hart_status
 * @given: likewise
 * @generation: counts changes of @label and @settings
 * @settings: those in force
 * @staged: the settings that the back end sees; they differ from @settings during a change
 * @scaling: the data format of @staged
 * @rescaling: the staged settings change what a count means
 * @unstaged_raw: @raw from before that, in case the change is refused
 * @raw: an input's last count, or the count that an output is told to drive
 * @readback: the analog value that the card measures, in microamps or microvolts
 * @card_status: the card's own status bits for this channel
 * @input: more about an input
 * @output: more about an output
 * @devices: the cache of its field devices; see device/
 * @replies: their recent replies; see device/
 * @silent: the last search found no device
 * @powered_at: when the loop was given power; 0 once a device has answered
 * @loop: its transactions, handles and polling; see loop/
 * @suspended_until: when polling resumes by itself; %HART_NEVER if it is not suspended
 * @recorders: the files that record its frames
 * @record_sequence: the number of the last frame
 * @alarms: its own alarms, without those of its devices
 * @counters: by &enum hart_counter; those of the card are added when they are read
 *
 * The card's lock guards everything from @timer_due on.
 */
struct hart_channel {
	struct device dev;
	struct cdev cdev;
	struct hart_card *card;
	unsigned int index;
	const struct hart_channel_model *model;
	unsigned int type;
	unsigned int caps;
	wait_queue_head_t wait;
	struct hrtimer timer;
	struct work_struct timer_work;
	u64 timer_due;

	char label[HART_LABEL_SIZE];
	bool label_given;
	u32 given[HART_SETTINGS_MAX / 32];
	u32 generation;
	struct hart_settings settings;
	struct hart_settings staged;

	struct hart_scaling scaling;
	bool rescaling;
	s32 unstaged_raw;
	s32 raw;
	s32 readback;
	u32 card_status;
	struct hart_input input;
	struct hart_output output;

	struct hart_device *devices;
	struct hart_reply_cache *replies;
	bool silent;
	u64 powered_at;

	struct hart_loop *loop;
	u64 suspended_until;

	struct list_head recorders;
	u32 record_sequence;
	struct hart_alarms alarms;
	u64 counters[HART_COUNTER_COUNT];
};

/**
 * struct hart_calibrator - the calibration that is under way on a card
 * @file: the open file that runs it; NULL if there is none
 * @ch: the channel that it is for
 * @next: the step that may come next
 */
struct hart_calibrator {
	const void *file;
	struct hart_channel *ch;
	unsigned int next;
};

/**
 * struct hart_card - the channels that one back end's device has
 * @ref: held by the back end and by each channel
 * @parent: the back end's device
 * @node: its firmware node, or NULL
 * @iio: its IIO device, or NULL
 * @info: what HART_IOC_GET_INFO gives for every channel alike
 * @job_lock: one job at a time; it is apart from @config_lock so that a job delays no power-down
 * @config_lock: one change of settings at a time
 * @change_wait: woken when a change, a job or a write has ended, or a first sample has come
 * @lock: guards the fields that follow, the channels, and the back end's own state
 * @model: NULL once the card is unbound, because the back end may then be unloaded
 * @priv: passed to the model's operations
 * @change: the change of settings that the card has yet to accept or refuse
 * @job: the job that the card has yet to do; it lives on its caller's stack
 * @job_id: the last job's id
 * @job_result: and its result
 * @calibrator: the calibration that is under way
 * @miscalibrated: a bit for each channel whose calibration was left half done and unsaved
 * @sample_ops: where the inputs' samples go, or NULL
 * @buffering: an IIO buffer is running
 * @cycle_period: the card's time for one I/O cycle; 0 if that is not known
 * @pushed_at: the last time stamp that went into the IIO buffer
 * @lost: the card does not answer
 * @lost_at: since when
 * @last_request_at: when a caller's request last began or ended on any of its channels
 * @error: its fault, as in &struct hart_status
 * @counters: by &enum hart_counter
 * @num_channels: how many channels it has
 * @channels: those
 */
struct hart_card {
	struct kref ref;
	struct device *parent;
	struct fwnode_handle *node;
	struct iio_dev *iio;
	struct hart_info info;
	struct mutex job_lock;
	struct mutex config_lock;
	wait_queue_head_t change_wait;

	struct rt_mutex lock;
	const struct hart_model *model;
	void *priv;

	struct hart_change *change;
	struct hart_job *job;
	unsigned int job_id;
	int job_result;
	struct hart_calibrator calibrator;
	u8 miscalibrated;

	const struct hart_sample_ops *sample_ops;
	bool buffering;
	u64 cycle_period;
	s64 pushed_at;

	bool lost;
	u64 lost_at;
	u64 last_request_at;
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

static inline bool hart_channel_calibrating(const struct hart_channel *ch)
{
	return ch->card->calibrator.file && ch->card->calibrator.ch == ch;
}

/* card.c */
int hart_card_lock_if_bound(struct hart_card *card);
void hart_channel_kick(struct hart_channel *ch);
void hart_channel_wake_at(struct hart_channel *ch, u64 when);

/* clock.c */
int hart_timers_init(void);
void hart_timers_exit(void);
void hart_timer_init(struct hart_channel *ch, void (*work)(struct work_struct *work));
void hart_timer_start(struct hart_channel *ch);
void hart_timer_stop(struct hart_channel *ch);

/* minors.c */
int hart_minors_init(void);
void hart_minors_exit(void);
int hart_minor_add(struct hart_channel *ch);
void hart_minor_remove(struct hart_channel *ch);
const struct hart_channel *hart_minor_next(unsigned long *minor);

/* alarm.c */
void hart_alarm_lock(void);
void hart_alarm_unlock(void);
void hart_alarm_set(struct hart_channel *ch, struct hart_alarms *alarms, const u8 *address,
		    enum hart_alarm kind, bool raised, s32 value);
void hart_alarm_notice(struct hart_channel *ch, struct hart_alarms *alarms, const u8 *address,
		       enum hart_alarm kind, s32 value);
void hart_alarm_clear_all(struct hart_channel *ch, struct hart_alarms *alarms, const u8 *address);
void hart_alarm_describe(const struct hart_channel *ch, const struct hart_alarms *alarms,
			 enum hart_alarm kind, struct hart_event *event);
void hart_channel_set_label(struct hart_channel *ch, const char *label);

/* events.c */
extern wait_queue_head_t hart_event_wait;

void hart_events_init(void);
void hart_event_put(const struct hart_event *event);
bool hart_event_waiting(void);
int hart_event_get(struct hart_event *event);

/* recorder.c */
struct hart_recorder *hart_recorder_new(void);
void hart_recorder_attach(struct hart_channel *ch, struct hart_recorder *recorder);
void hart_recorder_free(struct hart_recorder *recorder);
bool hart_recorder_ready(struct hart_recorder *recorder);
bool hart_recorder_next(struct hart_recorder *recorder, struct hart_record *record);

/* The steps in a handle's life. The tracepoint hart_handle shows them. */
enum hart_handle_step {
	HART_HANDLE_SUBMIT,
	HART_HANDLE_TAKE,
	HART_HANDLE_DEFER,
	HART_HANDLE_RETRY,
	HART_HANDLE_FINISH,
	HART_HANDLE_EXPIRE,
	HART_HANDLE_RELEASE,
};

void hart_trace_handle(const struct hart_channel *ch, u64 handle, enum hart_handle_step step,
		       enum hart_result result);

#endif /* HART_BASE_H */
