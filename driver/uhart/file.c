// SPDX-License-Identifier: GPL-2.0
/*
 * /dev/uhart: the file's operations, and its timer. A copy to or from the program may block for any
 * length of time, so none is made under the server's lock, which the timer needs.
 */

#include <linux/capability.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/workqueue.h>

#include "uhart.h"

/**
 * struct uhart_file - an open file
 * @server: its channels and their requests
 * @wait: where its readers sleep
 * @timer: runs uhart_server_expire()
 */
struct uhart_file {
	struct uhart_server server;
	wait_queue_head_t wait;
	struct delayed_work timer;
};

static struct uhart_file *uhart_file_of(struct uhart_queue *queue)
{
	return container_of(queue, struct uhart_file, server.queue);
}

void uhart_wake_reader(struct uhart_queue *queue)
{
	wake_up_interruptible_poll(&uhart_file_of(queue)->wait, EPOLLIN | EPOLLRDNORM);
}

void uhart_timer_start(struct uhart_queue *queue)
{
	u64 now = hart_now();
	unsigned long delay = 0;

	if (queue->timer_due > now)
		delay = nsecs_to_jiffies(queue->timer_due - now) + 1;
	mod_delayed_work(system_freezable_wq, &uhart_file_of(queue)->timer, delay);
}

static void uhart_timer(struct work_struct *work)
{
	struct uhart_file *uf = container_of(work, struct uhart_file, timer.work);

	mutex_lock(&uf->server.lock);
	uhart_server_expire(&uf->server);
	mutex_unlock(&uf->server.lock);
}

static int uhart_open(struct inode *inode, struct file *file)
{
	struct uhart_file *uf;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;

	uf = kzalloc(sizeof(*uf), GFP_KERNEL_ACCOUNT);
	if (!uf)
		return -ENOMEM;

	uhart_server_init(&uf->server);
	init_waitqueue_head(&uf->wait);
	INIT_DELAYED_WORK(&uf->timer, uhart_timer);
	file->private_data = uf;
	return stream_open(inode, file);
}

static int uhart_release(struct inode *inode, struct file *file)
{
	struct uhart_file *uf = file->private_data;
	struct uhart_channel *uc, *next;

	mutex_lock(&uf->server.lock);
	list_for_each_entry_safe(uc, next, &uf->server.channels, node)
		uhart_port_destroy(uc);
	mutex_unlock(&uf->server.lock);

	cancel_delayed_work_sync(&uf->timer);
	mutex_destroy(&uf->server.queue.lock);
	mutex_destroy(&uf->server.lock);
	kfree(uf);
	return 0;
}

static int uhart_await_request(struct uhart_file *uf, struct uhart_event *event, bool may_block)
{
	int err;

	for (;;) {
		err = mutex_lock_interruptible(&uf->server.lock);
		if (err)
			return -ERESTARTSYS;
		err = uhart_server_read(&uf->server, event);
		mutex_unlock(&uf->server.lock);
		if (err != -EAGAIN || !may_block)
			return err;

		err = wait_event_interruptible(uf->wait, !uhart_queue_is_empty(&uf->server.queue));
		if (err)
			return err;
	}
}

static ssize_t uhart_read(struct file *file, char __user *buffer, size_t size, loff_t *unused)
{
	struct uhart_event event;
	int err;

	if (size < sizeof(event))
		return -EINVAL;
	/* A request that has been taken counts as sent, so a bad buffer must fail before that. */
	if (clear_user(buffer, sizeof(event)))
		return -EFAULT;

	err = uhart_await_request(file->private_data, &event, !(file->f_flags & O_NONBLOCK));
	if (err)
		return err;
	if (copy_to_user(buffer, &event, sizeof(event)))
		return -EFAULT;
	return sizeof(event);
}

static ssize_t uhart_write(struct file *file, const char __user *buffer, size_t size,
			   loff_t *unused)
{
	struct uhart_file *uf = file->private_data;
	struct uhart_event event;
	int err;

	if (size != sizeof(event))
		return -EINVAL;
	if (copy_from_user(&event, buffer, sizeof(event)))
		return -EFAULT;

	mutex_lock(&uf->server.lock);
	err = uhart_server_write(&uf->server, &event);
	mutex_unlock(&uf->server.lock);
	if (err)
		return err;
	return sizeof(event);
}

static __poll_t uhart_poll(struct file *file, poll_table *table)
{
	struct uhart_file *uf = file->private_data;
	__poll_t mask = EPOLLOUT | EPOLLWRNORM;

	poll_wait(file, &uf->wait, table);
	if (!uhart_queue_is_empty(&uf->server.queue))
		mask |= EPOLLIN | EPOLLRDNORM;
	return mask;
}

static int uhart_destroy(struct uhart_server *server, u32 minor)
{
	struct uhart_channel *uc;

	mutex_lock(&server->lock);
	uc = uhart_channel_find(server, minor);
	if (uc)
		uhart_port_destroy(uc);
	mutex_unlock(&server->lock);
	return uc ? 0 : -ENOENT;
}

static int uhart_ioctl_create(struct uhart_server *server, void __user *user)
{
	struct uhart_create *create = memdup_user(user, sizeof(*create));
	int err;

	if (IS_ERR(create))
		return (int)PTR_ERR(create);

	mutex_lock(&server->lock);
	err = PTR_ERR_OR_ZERO(uhart_port_create(server, create));
	mutex_unlock(&server->lock);

	if (copy_to_user(user, create, sizeof(*create))) {
		/* The program would never learn this channel's number. */
		if (!err)
			uhart_destroy(server, create->attach.minor);
		err = -EFAULT;
	}
	kfree(create);
	return err;
}

static int uhart_ioctl_destroy(struct uhart_server *server, u32 __user *user)
{
	u32 minor;

	if (get_user(minor, user))
		return -EFAULT;
	return uhart_destroy(server, minor);
}

static int uhart_ioctl_wanted(struct uhart_server *server, const void __user *user)
{
	int err;
	u64 id;

	if (copy_from_user(&id, user, sizeof(id)))
		return -EFAULT;

	mutex_lock(&server->lock);
	err = uhart_server_wanted(server, id);
	mutex_unlock(&server->lock);
	return err;
}

static long uhart_ioctl(struct file *file, unsigned int cmd, unsigned long address)
{
	struct uhart_file *uf = file->private_data;
	void __user *user = (void __user *)address;

	if (!(file->f_mode & FMODE_WRITE))
		return -EBADF;

	switch (cmd) {
	case UHART_IOC_CREATE:
		return uhart_ioctl_create(&uf->server, user);
	case UHART_IOC_DESTROY:
		return uhart_ioctl_destroy(&uf->server, user);
	case UHART_IOC_WANTED:
		return uhart_ioctl_wanted(&uf->server, user);
	default:
		return -ENOTTY;
	}
}

static const struct file_operations uhart_fops = {
	.owner = THIS_MODULE,
	.open = uhart_open,
	.release = uhart_release,
	.read = uhart_read,
	.write = uhart_write,
	.poll = uhart_poll,
	.unlocked_ioctl = uhart_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice uhart_misc = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "uhart",
	.fops = &uhart_fops,
	.mode = 0600,
};
module_misc_device(uhart_misc);

MODULE_DESCRIPTION("HART channels that a program serves");
MODULE_LICENSE("GPL");
