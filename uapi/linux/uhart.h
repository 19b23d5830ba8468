/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * /dev/uhart: HART channels that a program serves. Documentation/uhart.rst has the rules, and the
 * errors of each call. The conventions are those of <linux/hart.h>.
 */
#ifndef _UAPI_LINUX_UHART_H
#define _UAPI_LINUX_UHART_H

#include <linux/hart.h>

/* For each open file. */
#define UHART_CHANNELS_MAX     512
/* The time for an answer, on a channel whose %HART_SET_REPLY_TIMEOUT is 0. */
#define UHART_REPLY_DEFAULT_MS 10000
/* If a program holds no request and leaves one unread for this long, its channels are lost. */
#define UHART_STALL_MS	       10000

/**
 * struct uhart_create - a new channel
 * @model: what serves it; NUL-terminated, of lower-case letters, digits and "-"
 * @port: its lasting name, which no other served channel has; NUL-terminated, beginning with a
 *	  letter, of letters, digits and "-_.:+", and not of the form hartN
 * @max_devices: how many field devices its loop can have, 1 to 32
 * @reserved: must be zero
 * @attach: its label and settings. The kernel sets the minor number, or the cause of a refusal.
 */
struct uhart_create {
	char model[32];
	char port[64];
	__u32 max_devices;
	__u32 reserved[15];
	struct hart_attach attach;
};

enum uhart_event_type {
	/* From read(). */
	UHART_REQUEST = 1,

	/* For write(). Each request gets one of these five answers. */
	UHART_REPLY = 2,
	UHART_NO_REPLY = 3, /* it may have reached the device, and no reply has come */
	UHART_NOT_SENT = 4, /* it was held back */
	UHART_NO_DEVICE = 5, /* it was not sent, because no device has its address */
	UHART_REFUSED = 6, /* it was not sent, because such a request cannot be passed on */

	/* For write(), at any time. */
	UHART_PUBLISH = 7, /* a burst frame */
	UHART_LOST = 8, /* the way to the channel's devices is broken */
	UHART_BACK = 9,
};

/**
 * struct uhart_event - what one read() gives, or one write() takes
 * @id: the request's, which is never 0 and never used again; 0 in what is no answer
 * @type: &enum uhart_event_type
 * @minor: the N of the channel's /dev/hartN
 * @timeout_ms: in a request, how long the kernel waits for the answer; otherwise ignored
 * @length: bytes in @frame; 0 in all but a request, a reply and a published frame
 * @reserved: must be zero
 * @frame: from the delimiter to the check byte
 */
struct uhart_event {
	__aligned_u64 id;
	__u32 type;
	__u32 minor;
	__u32 timeout_ms;
	__u32 length;
	__u32 reserved[6];
	__u8 frame[272];
};

#define UHART_IOC_CREATE  _IOWR(HART_IOC_TYPE, 0x40, struct uhart_create)
/* The argument points to the channel's minor number. */
#define UHART_IOC_DESTROY _IOW(HART_IOC_TYPE, 0x41, __u32)
/* The argument points to a request's id. This fails if the request must not be sent any more. */
#define UHART_IOC_WANTED  _IOW(HART_IOC_TYPE, 0x42, __u64)

#endif /* _UAPI_LINUX_UHART_H */
