// SPDX-License-Identifier: GPL-2.0
/* /dev/hartN: open, poll and the ioctls. */

#include <linux/fs.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/uaccess.h>

#include "core/user/user.h"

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
	hart_client_init(&hf->client, file->f_mode & FMODE_WRITE);
	mutex_init(&hf->fetch_lock);
	file->private_data = hf;
	return stream_open(inode, file);
}

static int hart_release(struct inode *inode, struct file *file)
{
	struct hart_file *hf = file->private_data;

	hart_job_close(hf->ch->card, hf);
	hart_card_lock(hf->ch->card);
	hart_client_close(hf->ch, &hf->client);
	hart_recorder_free(hf->recorder);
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
	if (hart_card_lock_if_bound(ch->card))
		return EPOLLHUP | EPOLLERR;

	if (hart_client_finished(&hf->client) || hart_recorder_ready(hf->recorder))
		events |= EPOLLIN | EPOLLRDNORM;
	if (!hart_queue_room(&ch->loop->queue, &hf->client))
		events |= EPOLLOUT | EPOLLWRNORM;
	hart_card_unlock(ch->card);
	return events;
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

static int hart_ioctl_record(struct hart_file *hf)
{
	struct hart_recorder *recorder = hart_recorder_new();
	int err;

	if (!recorder)
		return -ENOMEM;

	err = hart_card_lock_if_bound(hf->ch->card);
	if (!err) {
		if (!hf->recorder) {
			hart_recorder_attach(hf->ch, recorder);
			swap(hf->recorder, recorder);
		}
		hart_card_unlock(hf->ch->card);
	}
	hart_recorder_free(recorder);
	return err;
}

/* One record a call. */
static ssize_t hart_read(struct file *file, char __user *user, size_t size, loff_t *pos)
{
	struct hart_file *hf = file->private_data;
	struct hart_record record;
	int err;

	err = hart_card_lock_if_bound(hf->ch->card);
	if (err)
		return err;
	if (!hf->recorder || size < sizeof(record))
		err = -EINVAL;
	while (!err && !hart_recorder_next(hf->recorder, &record)) {
		if (file->f_flags & O_NONBLOCK)
			err = -EAGAIN;
		else
			err = hart_wait(hf->ch, TASK_INTERRUPTIBLE, MAX_SCHEDULE_TIMEOUT);
	}
	hart_card_unlock(hf->ch->card);

	if (err)
		return err;
	return copy_to_user(user, &record, sizeof(record)) ? -EFAULT : (ssize_t)sizeof(record);
}

static int hart_ioctl_rescan(struct hart_channel *ch)
{
	int err = hart_config_lock_if_bound(ch->card);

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
		hart_channel_info(ch, &arg->info);
		return 0;
	case HART_IOC_GET_STATUS:
		hart_channel_status(ch, &arg->status);
		return 0;
	case HART_IOC_GET_IDENTITY:
		if (hart_reserved_set(&arg->identity))
			return -EINVAL;
		return hart_loop_identity(ch, &arg->identity);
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
		return hart_ioctl_record(hf);
	case HART_IOC_CALIBRATE:
		if (hart_reserved_set(&arg.calibration))
			return -EINVAL;
		return hart_job_calibrate(ch, hf, &arg.calibration);
	case HART_IOC_READ_OBJECT:
		if (hart_reserved_set(&arg.object))
			return -EINVAL;
		err = hart_job_read_object(ch, &arg.object);
		break;
	default:
		err = hart_card_lock_if_bound(ch->card);
		if (err)
			return err;
		err = hart_ioctl_locked(ch, cmd, &arg);
		hart_card_unlock(ch->card);
	}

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
