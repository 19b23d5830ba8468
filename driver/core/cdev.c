// SPDX-License-Identifier: GPL-2.0
/* /dev/hartN: open, poll and the ioctls. */

#include <linux/fs.h>
#include <linux/jiffies.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/uaccess.h>

#include "core.h"

struct hart_file {
	struct hart_channel *ch; /* the cdev pins it */
	struct hart_client client; /* under the card's lock */
	struct hart_monitor *monitor; /* likewise */
	struct mutex fetch_lock; /* a result goes to one thread, and only if it arrives whole */
};

union hart_ioctl_arg {
	struct hart_info info;
	struct hart_status status;
	struct hart_identity identity;
	struct hart_variables variables;
	struct hart_counters counters;
	struct hart_config config;
	struct hart_transfer transfer;
	struct hart_unlatch unlatch;
	struct hart_object object;
	struct hart_calibration calibration;
};

#define hart_reserved_set(arg) memchr_inv((arg)->reserved, 0, sizeof((arg)->reserved))

static int hart_open(struct inode *inode, struct file *file)
{
	struct hart_channel *ch = container_of(inode->i_cdev, struct hart_channel, cdev);
	struct hart_file *hf;

	if (!READ_ONCE(ch->card->model))
		return -ENODEV;

	hf = kzalloc(sizeof(*hf), GFP_KERNEL_ACCOUNT);
	if (!hf)
		return -ENOMEM;

	hf->ch = ch;
	hart_client_init(&hf->client);
	mutex_init(&hf->fetch_lock);
	file->private_data = hf;
	return stream_open(inode, file);
}

static int hart_release(struct inode *inode, struct file *file)
{
	struct hart_file *hf = file->private_data;

	hart_job_close(hf->ch->card, hf);
	hart_card_lock(hf->ch->card);
	hart_queue_close(&hf->ch->queue, &hf->client);
	hart_monitor_free(hf->monitor);
	hart_card_unlock(hf->ch->card);
	mutex_destroy(&hf->fetch_lock);
	kfree(hf);
	return 0;
}

static __poll_t hart_poll(struct file *file, poll_table *wait)
{
	struct hart_file *hf = file->private_data;
	struct hart_channel *ch = hf->ch;
	__poll_t events = 0;

	poll_wait(file, &ch->wait, wait);
	if (hart_card_enter(ch->card))
		return EPOLLHUP | EPOLLERR;

	if (hart_client_finished(&hf->client) || hart_monitor_ready(hf->monitor))
		events |= EPOLLIN | EPOLLRDNORM;
	if (!hart_queue_room(&ch->queue, &hf->client))
		events |= EPOLLOUT | EPOLLWRNORM;
	hart_card_unlock(ch->card);
	return events;
}

static void hart_transfer_set(struct hart_transfer *xfer, u64 handle, enum hart_result result)
{
	*xfer = (struct hart_transfer){
		.handle = handle,
		.timeout_ms = xfer->timeout_ms,
		.result = result,
		.max_age_ms = xfer->max_age_ms,
	};
}

static void hart_transfer_fill(struct hart_transfer *xfer, const struct hart_request *req)
{
	hart_transfer_set(xfer, req->handle, req->result);
	if (req->result == HART_RESULT_REPLY) {
		xfer->age_ms = req->age_ms;
		xfer->length = req->length;
		memcpy(xfer->frame, req->frame, req->length);
	}
}

/* The handle goes out first: a caller whose buffer is bad must not have sent anything. */
static struct hart_request *hart_prepare(struct file *file, struct hart_transfer *xfer,
					 void __user *user)
{
	struct hart_file *hf = file->private_data;
	struct hart_request *req;

	req = hart_request_new(hf->ch, xfer, file->f_mode & FMODE_WRITE);
	if (IS_ERR(req))
		return req;

	xfer->handle = req->handle;
	xfer->result = HART_RESULT_RUNNING;
	if (copy_to_user(user, xfer, sizeof(*xfer))) {
		kfree(req);
		return ERR_PTR(-EFAULT);
	}
	return req;
}

static int hart_ioctl_submit(struct file *file, struct hart_transfer *xfer, void __user *user)
{
	struct hart_request *req = hart_prepare(file, xfer, user);
	struct hart_file *hf = file->private_data;
	int err;

	if (IS_ERR(req))
		return (int)PTR_ERR(req);

	err = hart_card_enter(hf->ch->card);
	if (!err) {
		err = hart_request_submit(hf->ch, &hf->client, req);
		hart_card_unlock(hf->ch->card);
	}
	if (err)
		kfree(req);
	return err;
}

/* With the card's lock: sleep without it until the channel's wait queue is woken. */
static int hart_wait(struct hart_channel *ch, int state, long timeout)
{
	DEFINE_WAIT(wait);

	if (signal_pending_state(state, current))
		return -ERESTARTSYS;

	prepare_to_wait(&ch->wait, &wait, state);
	hart_card_unlock(ch->card);
	schedule_timeout(timeout);
	finish_wait(&ch->wait, &wait);
	hart_card_lock(ch->card);
	return ch->card->model ? 0 : -ENODEV;
}

/* Return: -ETIMEDOUT if the request's time ran out before a handle was free. */
static int hart_submit_waiting(struct file *file, struct hart_request *req)
{
	struct hart_file *hf = file->private_data;
	u64 now;
	int err;

	do {
		err = hart_request_submit(hf->ch, &hf->client, req);
		if ((err != -EAGAIN && err != -EBUSY) || file->f_flags & O_NONBLOCK)
			return err;
		now = hart_now();
		if (now >= req->deadline)
			return -ETIMEDOUT;
		err = hart_wait(hf->ch, TASK_INTERRUPTIBLE,
				(long)nsecs_to_jiffies(req->deadline - now) + 1);
	} while (!err);
	return err;
}

/*
 * A signal withdraws a request that is still queued, and the call can restart.
 * Once the request is out, a restart would send it twice, so only a fatal signal
 * ends the wait. The system may sleep meanwhile: a modem stops before tasks freeze.
 */
static int hart_await_result(struct hart_channel *ch, struct hart_request *req,
			     struct hart_transfer *xfer)
{
	int err = 0;

	while (!err && req->result == HART_RESULT_RUNNING)
		err = hart_wait(ch,
				ch->queue.active == req ? TASK_KILLABLE | TASK_FREEZABLE :
							  TASK_INTERRUPTIBLE,
				MAX_SCHEDULE_TIMEOUT);

	/* What the device has done, or may have, matters more than that the card is gone. */
	if (req->result == HART_RESULT_REPLY || req->result == HART_RESULT_UNKNOWN)
		err = 0;
	hart_transfer_fill(xfer, req);
	hart_queue_release(&ch->queue, req);
	return err;
}

/* A restarted call gets only the time that is left, so that signals cannot keep it going. */
static int hart_interrupted(struct hart_transfer __user *user, u64 deadline)
{
	u64 now = hart_now();

	if (now >= deadline)
		return -ETIMEDOUT;
	return put_user(DIV_ROUND_UP_ULL(deadline - now, NSEC_PER_MSEC), &user->timeout_ms) ?:
		       -ERESTARTSYS;
}

static int hart_ioctl_transfer(struct file *file, struct hart_transfer *xfer, void __user *user)
{
	struct hart_request *req = hart_prepare(file, xfer, user);
	struct hart_file *hf = file->private_data;
	u64 deadline;
	int err;

	if (IS_ERR(req))
		return (int)PTR_ERR(req);

	req->blocking = true;
	deadline = req->deadline;
	err = hart_card_enter(hf->ch->card);
	if (err) {
		kfree(req);
		return err;
	}

	err = hart_submit_waiting(file, req);
	if (err)
		kfree(req);
	else
		err = hart_await_result(hf->ch, req, xfer);
	hart_card_unlock(hf->ch->card);

	if (err == -ERESTARTSYS)
		err = hart_interrupted(user, deadline);
	if (err == -ETIMEDOUT)
		hart_transfer_set(xfer, xfer->handle, HART_RESULT_TIMEOUT);
	else if (err)
		return err;
	return copy_to_user(user, xfer, sizeof(*xfer)) ? -EFAULT : 0;
}

static struct hart_request *hart_lookup(struct hart_file *hf, u64 handle)
{
	struct hart_request *req = hart_client_find(&hf->client, handle);

	return req && !req->blocking ? req : NULL;
}

static int hart_ioctl_fetch(struct hart_file *hf, struct hart_transfer *xfer, void __user *user)
{
	struct hart_card *card = hf->ch->card;
	struct hart_request *req;
	int err;

	err = hart_card_enter(card);
	if (err)
		return err;
	req = xfer->handle ? hart_lookup(hf, xfer->handle) : hart_client_finished(&hf->client);
	if (req)
		hart_transfer_fill(xfer, req);
	hart_card_unlock(card);

	if (!req)
		return xfer->handle ? -ENOENT : -EAGAIN;
	if (copy_to_user(user, xfer, sizeof(*xfer)))
		return -EFAULT;
	if (xfer->result == HART_RESULT_RUNNING)
		return 0;

	hart_card_lock(card);
	req = hart_lookup(hf, xfer->handle);
	if (req)
		hart_queue_release(&hf->ch->queue, req);
	hart_card_unlock(card);
	return 0;
}

static int hart_ioctl_cancel(struct hart_file *hf, struct hart_transfer *xfer, void __user *user)
{
	struct hart_request *req;
	int err;

	if (copy_to_user(user, xfer, sizeof(*xfer)))
		return -EFAULT;

	err = hart_card_enter(hf->ch->card);
	if (err)
		return err;
	req = hart_lookup(hf, xfer->handle);
	if (req) {
		hart_transfer_fill(xfer, req);
		xfer->result = hart_queue_release(&hf->ch->queue, req);
	}
	hart_card_unlock(hf->ch->card);

	if (!req)
		return -ENOENT;
	return copy_to_user(user, xfer, sizeof(*xfer)) ? -EFAULT : 0;
}

static int hart_ioctl_handle(struct file *file, unsigned int cmd, struct hart_transfer *xfer,
			     void __user *user)
{
	struct hart_file *hf = file->private_data;
	int err;

	if (hart_reserved_set(xfer))
		return -EINVAL;
	if (cmd == HART_IOC_SUBMIT)
		return hart_ioctl_submit(file, xfer, user);
	if (cmd == HART_IOC_TRANSFER)
		return hart_ioctl_transfer(file, xfer, user);

	if (mutex_lock_interruptible(&hf->fetch_lock))
		return -ERESTARTSYS;
	err = cmd == HART_IOC_FETCH ? hart_ioctl_fetch(hf, xfer, user) :
				      hart_ioctl_cancel(hf, xfer, user);
	mutex_unlock(&hf->fetch_lock);
	return err;
}

static int hart_ioctl_set_config(struct hart_channel *ch, struct hart_config *config,
				 void __user *user)
{
	int err;

	/* Find a read-only buffer before anything has changed. */
	if (copy_to_user(user, config, sizeof(*config)))
		return -EFAULT;
	err = hart_config_set(ch, config);
	return copy_to_user(user, config, sizeof(*config)) ? -EFAULT : err;
}

static int hart_ioctl_monitor(struct hart_file *hf)
{
	struct hart_monitor *monitor = hart_monitor_new();
	int err = monitor ? hart_card_enter(hf->ch->card) : -ENOMEM;

	if (!err) {
		if (!hf->monitor) {
			hart_monitor_attach(hf->ch, monitor);
			swap(hf->monitor, monitor);
		}
		hart_card_unlock(hf->ch->card);
	}
	hart_monitor_free(monitor);
	return err;
}

/* One record a call. */
static ssize_t hart_read(struct file *file, char __user *user, size_t size, loff_t *pos)
{
	struct hart_file *hf = file->private_data;
	struct hart_record record;
	int err;

	err = hart_card_enter(hf->ch->card);
	if (err)
		return err;
	if (!hf->monitor || size < sizeof(record))
		err = -EINVAL;
	while (!err && !hart_monitor_next(hf->monitor, &record))
		err = file->f_flags & O_NONBLOCK ?
			      -EAGAIN :
			      hart_wait(hf->ch, TASK_INTERRUPTIBLE, MAX_SCHEDULE_TIMEOUT);
	hart_card_unlock(hf->ch->card);

	if (err)
		return err;
	return copy_to_user(user, &record, sizeof(record)) ? -EFAULT : (ssize_t)sizeof(record);
}

static int hart_ioctl_rescan(struct hart_channel *ch)
{
	int err = hart_config_lock(ch->card);

	if (err)
		return err;
	err = hart_channel_rescan(ch);
	hart_config_unlock(ch->card);
	return err;
}

/* The calls that need only the card's lock. */
static int hart_ioctl_locked(struct hart_channel *ch, unsigned int cmd, union hart_ioctl_arg *arg)
{
	switch (cmd) {
	case HART_IOC_GET_INFO:
		arg->info = ch->card->info;
		arg->info.channel = ch->index;
		return 0;
	case HART_IOC_GET_STATUS:
		hart_channel_status(ch, &arg->status);
		return 0;
	case HART_IOC_GET_IDENTITY:
		if (hart_reserved_set(&arg->identity))
			return -EINVAL;
		return hart_cache_identity(ch, &arg->identity);
	case HART_IOC_GET_VARIABLES:
		if (hart_reserved_set(&arg->variables))
			return -EINVAL;
		return hart_cache_variables(ch, &arg->variables);
	case HART_IOC_GET_COUNTERS:
		for (unsigned int i = 0; i < HART_COUNTER_COUNT; i++)
			arg->counters.count[i] = ch->counters[i] + ch->card->counters[i];
		return 0;
	case HART_IOC_GET_CONFIG:
		hart_config_get(ch, &arg->config);
		return 0;
	case HART_IOC_SUSPEND:
	case HART_IOC_RESUME:
		return hart_channel_suspend(ch, cmd == HART_IOC_SUSPEND);
	case HART_IOC_UNLATCH:
		if (hart_reserved_set(&arg->unlatch))
			return -EINVAL;
		return hart_channel_unlatch(ch, arg->unlatch.alarms);
	default:
		return -ENOTTY;
	}
}

static bool hart_ioctl_writes(unsigned int cmd)
{
	return cmd == HART_IOC_SET_CONFIG || cmd == HART_IOC_SUSPEND || cmd == HART_IOC_RESUME ||
	       cmd == HART_IOC_RESCAN || cmd == HART_IOC_UNLATCH || cmd == HART_IOC_CALIBRATE;
}

static long hart_ioctl(struct file *file, unsigned int cmd, unsigned long address)
{
	struct hart_file *hf = file->private_data;
	void __user *user = (void __user *)address;
	struct hart_channel *ch = hf->ch;
	size_t size = _IOC_SIZE(cmd);
	union hart_ioctl_arg arg;
	int err;

	if (!READ_ONCE(ch->card->model))
		return -ENODEV;
	if (_IOC_TYPE(cmd) != HART_IOC_TYPE || size > sizeof(arg))
		return -ENOTTY;
	if (hart_ioctl_writes(cmd) && !(file->f_mode & FMODE_WRITE))
		return -EPERM;

	memset(&arg, 0, size);
	if (_IOC_DIR(cmd) & _IOC_WRITE && copy_from_user(&arg, user, size))
		return -EFAULT;

	switch (cmd) {
	case HART_IOC_SUBMIT:
	case HART_IOC_FETCH:
	case HART_IOC_CANCEL:
	case HART_IOC_TRANSFER:
		return hart_ioctl_handle(file, cmd, &arg.transfer, user);
	case HART_IOC_SET_CONFIG:
		return hart_ioctl_set_config(ch, &arg.config, user);
	case HART_IOC_RESCAN:
		return hart_ioctl_rescan(ch);
	case HART_IOC_RECORD:
		return hart_ioctl_monitor(hf);
	case HART_IOC_CALIBRATE:
		return hart_reserved_set(&arg.calibration) ?
			       -EINVAL :
			       hart_job_calibrate(ch, hf, &arg.calibration);
	case HART_IOC_READ_OBJECT:
		err = hart_reserved_set(&arg.object) ? -EINVAL :
						       hart_job_read_object(ch, &arg.object);
		return err ?: copy_to_user(user, &arg, size) ? -EFAULT : 0;
	}

	err = hart_card_enter(ch->card);
	if (err)
		return err;
	err = hart_ioctl_locked(ch, cmd, &arg);
	hart_card_unlock(ch->card);

	if (!err && _IOC_DIR(cmd) & _IOC_READ && copy_to_user(user, &arg, size))
		return -EFAULT;
	return err;
}

const struct file_operations hart_fops = {
	.owner = THIS_MODULE,
	.open = hart_open,
	.release = hart_release,
	.read = hart_read,
	.poll = hart_poll,
	.unlocked_ioctl = hart_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};
