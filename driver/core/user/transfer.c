// SPDX-License-Identifier: GPL-2.0
/* The ioctls on handles: submit, fetch, cancel, and the blocking transfer that does all of them. */

#include <linux/fs.h>
#include <linux/jiffies.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/uaccess.h>

#include "core/user/user.h"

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
	hart_transfer_set(xfer, req->transaction.id, req->result);
	if (req->result == HART_RESULT_REPLY) {
		xfer->age_ms = req->age_ms;
		xfer->length = req->length;
		memcpy(xfer->frame, req->frame, req->length);
	}
}

/* The caller gets the handle first, so that nothing is sent if the caller's buffer is bad. */
static struct hart_request *hart_prepare(struct file *file, struct hart_transfer *xfer,
					 void __user *user)
{
	struct hart_file *hf = file->private_data;
	struct hart_request *req;

	req = hart_request_new(hf->ch, xfer, file->f_mode & FMODE_WRITE);
	if (IS_ERR(req))
		return req;

	xfer->handle = req->transaction.id;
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

	err = hart_card_lock_if_bound(hf->ch->card);
	if (!err) {
		err = hart_request_submit(hf->ch, &hf->client, req);
		hart_card_unlock(hf->ch->card);
	}
	if (err)
		kfree(req);
	return err;
}

/* Sleep until the channel's wait queue is woken. Needs the card's lock, and drops it meanwhile. */
int hart_wait(struct hart_channel *ch, int state, long timeout)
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
		if (now >= req->transaction.deadline)
			return -ETIMEDOUT;
		err = hart_wait(hf->ch, TASK_INTERRUPTIBLE,
				(long)nsecs_to_jiffies(req->transaction.deadline - now) + 1);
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

	while (!err && req->result == HART_RESULT_RUNNING) {
		int state = TASK_INTERRUPTIBLE;

		if (hart_transaction_is_committed(ch, &req->transaction))
			state = TASK_KILLABLE | TASK_FREEZABLE;
		err = hart_wait(ch, state, MAX_SCHEDULE_TIMEOUT);
	}

	/* What the device has done, or may have, matters more than that the card is gone. */
	if (req->result == HART_RESULT_REPLY || req->result == HART_RESULT_UNKNOWN)
		err = 0;
	hart_transfer_fill(xfer, req);
	hart_request_release(ch, req);
	return err;
}

/* A restarted call gets only the time that is left, so that signals cannot keep it going. */
static int hart_interrupted(struct hart_transfer __user *user, u64 deadline)
{
	u64 now = hart_now();

	if (now >= deadline)
		return -ETIMEDOUT;
	if (put_user(DIV_ROUND_UP_ULL(deadline - now, NSEC_PER_MSEC), &user->timeout_ms))
		return -EFAULT;
	return -ERESTARTSYS;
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
	deadline = req->transaction.deadline;
	err = hart_card_lock_if_bound(hf->ch->card);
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

	err = hart_card_lock_if_bound(card);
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
		hart_request_release(hf->ch, req);
	hart_card_unlock(card);
	return 0;
}

static int hart_ioctl_cancel(struct hart_file *hf, struct hart_transfer *xfer, void __user *user)
{
	struct hart_request *req;
	int err;

	if (copy_to_user(user, xfer, sizeof(*xfer)))
		return -EFAULT;

	err = hart_card_lock_if_bound(hf->ch->card);
	if (err)
		return err;
	req = hart_lookup(hf, xfer->handle);
	if (req) {
		hart_transfer_fill(xfer, req);
		xfer->result = hart_request_release(hf->ch, req);
	}
	hart_card_unlock(hf->ch->card);

	if (!req)
		return -ENOENT;
	return copy_to_user(user, xfer, sizeof(*xfer)) ? -EFAULT : 0;
}

int hart_ioctl_handle(struct file *file, unsigned int cmd, struct hart_transfer *xfer,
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
	if (cmd == HART_IOC_FETCH)
		err = hart_ioctl_fetch(hf, xfer, user);
	else
		err = hart_ioctl_cancel(hf, xfer, user);
	mutex_unlock(&hf->fetch_lock);
	return err;
}
